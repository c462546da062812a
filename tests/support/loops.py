"""Loops with a known answer for the closed-loop check, the forms that tools give them, and an exact judge."""

import mpmath
import numpy as np
import scipy.linalg
import scipy.signal

import geodec as gd
from support import disguises

KINDS = ("plain", "integrators", "stiff", "huge gain", "discrete")


def sparse_loop(random, kind):
    """Return a sparse plant of dyadic numbers, and a full-information gain that decouples it exactly."""
    n, m, q, p = random.integers(2, 7), *random.integers(1, 3, 3)
    hidden = random.integers(1, n)

    def sparse(*shape):
        return random.integers(-3, 4, shape) * (random.random(shape) < 0.6) * 1.0

    A, Bu, Bw, Cz, gain = sparse(n, n), sparse(n, m), sparse(n, q), sparse(p, n), sparse(m, n + q)
    A[hidden:, :hidden] = Bw[hidden:] = Cz[:, :hidden] = 0
    if kind == "integrators":
        A = np.triu(A, 1) - np.diag(random.random(n) < 0.3)
        gain[:, :n] *= random.random((m, n)) < 0.3
    else:
        A -= 4 * np.eye(n)
    A, Bw = A - Bu @ gain[:, :n], Bw - Bu @ gain[:, n:]
    if kind == "stiff":
        speeds = 2.0 ** random.choice([-15, 0, 0, 20], (n, 1))
        A, Bu, Bw = speeds * A, speeds * Bu, speeds * Bw
    if kind == "huge gain":
        gain[:, hidden:n] += 2.0**24 * sparse(m, n - hidden)
    if kind == "discrete":
        A, Bu, Bw = A / 8, Bu / 8, Bw / 8
    return gd.Plant(A, Bu, Bw, Cz, dt=kind == "discrete" or 0), gain


def in_other_units(plant, gain, random, bits):
    """Change the units of states, signals and time by powers of two, which changes no digit."""
    x, u, w, z, t = (
        2.0 ** random.integers(-bits, bits + 1, size)
        for size in (plant.order, *plant.Dzu.shape[1:], *plant.Dzw.shape[::-1], 1)
    )
    rows = (1 if plant.dt else t) / x[:, None]
    matrices = rows * plant.A * x, rows * plant.Bu * u, rows * plant.Bw * w, z[:, None] * plant.Cz * x
    return gd.Plant(*matrices, dt=plant.dt), gain * np.r_[x, w] / u[:, None]


def really_leaks(plant, gain):
    """Tell, in 60 digits, whether a channel passes 1e-6 of its open-loop peak and far more than rounding."""
    n, precise = plant.order, np.vectorize(mpmath.mpf, otypes=[object])
    rates = np.abs(np.linalg.eigvals(plant.A))
    rates = np.r_[rates[rates > 1e-2 * np.abs(plant.A).max(axis=1).min()], 1]
    rates = np.geomspace(rates[rates > 1e-6].min() / 3, 3 * rates.max(), 6)
    points = np.exp(1j * np.array([0.1, 1.1, 2.9])) if plant.dt else rates * (0.01 + 1j)
    found = []
    with mpmath.workdps(60):
        A, Bu, Bw, C, K = map(precise, (plant.A, plant.Bu, plant.Bw, plant.Cz, gain))
        closed, pushes = A + Bu @ K[:, :n], Bw + Bu @ K[:, n:]
        for point in points:
            R, R0 = (np.array((mpmath.matrix(point * np.eye(n) - M) ** -1).tolist()) for M in (closed, A))
            terms = (abs(A) + abs(Bu) @ abs(K[:, :n])) @ abs(R @ pushes) + abs(Bw) + abs(Bu) @ abs(K[:, n:])
            rounding = abs(C @ R) @ terms + abs(C) @ abs(R @ pushes)
            found.append([abs(C @ R @ pushes), abs(C @ R0 @ Bw), rounding])
    after, before, rounding = np.array(found, dtype=float).swapaxes(0, 1)
    return bool(np.any(after > np.maximum(1e-6 * before.max(axis=0), 1e-10 * rounding) + 1e-45))


def chain(random, n, kind):
    """Return a chain from w to z with a control in the middle, and the static gain that cuts it there."""
    cut, e = n // 2, np.eye(n)
    if kind == "masses":
        half = n // 2
        K = 2 * np.eye(half) - np.eye(half, k=1) - np.eye(half, k=-1)
        A, j = np.block([[0 * K, np.eye(half)], [-K, -0.05 * K]]), half // 2 - 1
        e = np.eye(2 * half)
        return gd.Plant(A, e[half + j], e[-1], e[0], e[j + 1] + 0.05 * e[half + j + 1]), [[-1.0]]
    rates = random.uniform(0.5, 2, n) if kind == "lags" else np.ones(n)
    A = rates[:, None] * (np.eye(n, k=-1) - e) + (kind == "rod") * (np.eye(n, k=1) - e)
    return gd.Plant(A, e[cut], e[0], e[-1], e[cut - 1]), [[-rates[cut]]]


def _modal(plant, random):
    values, vectors = scipy.linalg.cdf2rdf(*np.linalg.eig(plant.A))
    if np.linalg.cond(vectors) > 1e4:
        return plant
    return disguises.transformed(plant, np.linalg.inv(vectors), vectors).replace(A=values)


def _schur(plant, random):
    plant = disguises.rotated(plant, random)
    form, vectors = scipy.linalg.schur(plant.A)
    return disguises.transformed(plant, vectors.T, vectors).replace(A=form)


def _balanced(plant, random):
    B, C = np.hstack([plant.Bu, plant.Bw]), np.vstack([plant.Cz, plant.Cy])
    roots = []
    for A, M in ((plant.A, B), (plant.A.T, C.T)):
        values, vectors = np.linalg.eigh(scipy.linalg.solve_continuous_lyapunov(A, -M @ M.T))
        roots.append(vectors * np.sqrt(np.maximum(values, 1e-8 * values[-1])))
    left, values, right = np.linalg.svd(roots[1].T @ roots[0])
    T, inverse = (roots[1] @ left / np.sqrt(values)).T, roots[0] @ right.T / np.sqrt(values)
    return disguises.transformed(plant, T, inverse)


def _skewed(plant, random):
    left, right = np.linalg.qr(random.standard_normal((2, plant.order, plant.order)))[0]
    T = left * np.geomspace(1, 100, plant.order) @ right
    return disguises.transformed(plant, T, np.linalg.inv(T))


def _companion(plant, random):
    """Go through `ss2tf` and back, with one companion block for each input."""
    B, C = np.hstack([plant.Bu, plant.Bw]), np.vstack([plant.Cz, plant.Cy])
    columns = [scipy.signal.ss2tf(plant.A, B, C, np.zeros((2, 2)), input=index) for index in range(2)]
    block, e = scipy.linalg.companion(columns[0][1]), np.eye(2 * plant.order)
    C = np.hstack([numerators[:, 1:] for numerators, _ in columns])
    return gd.Plant(np.kron(np.eye(2), block), e[0], e[plant.order], *C)


FORMS = {
    **disguises.OF_THE_STATE,
    "modal": _modal,
    "schur": _schur,
    "balanced": _balanced,
    "skewed": _skewed,
    "companion": _companion,
}
