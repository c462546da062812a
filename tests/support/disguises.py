"""The forms in which tools hand over a plant. Each keeps its inputs and outputs, and so the answer."""

import numpy as np
import scipy.linalg
import scipy.signal

import geodec as gd


def transformed(plant, T, inverse):
    """Return the plant with the state T x."""
    return plant.replace(
        A=T @ plant.A @ inverse,
        Bu=T @ plant.Bu,
        Bw=T @ plant.Bw,
        Cz=plant.Cz @ inverse,
        Cy=plant.Cy @ inverse,
    )


def in_other_units(plant, random):
    units = 10.0 ** random.integers(-3, 4, plant.order)
    return transformed(plant, np.diag(units), np.diag(1 / units))


def _rotation(n, random):
    return scipy.linalg.qr(random.standard_normal((n, n)))[0]


def rotated(plant, random):
    Q = _rotation(plant.order, random)
    return transformed(plant, Q, Q.T)


def skewed(plant, random):
    """A random basis of condition number 100."""
    n = plant.order
    T = _rotation(n, random) * np.geomspace(1, 100, n) @ _rotation(n, random)
    return transformed(plant, T, np.linalg.inv(T))


def modal(plant, random):
    """A is block diagonal, with exact zeros."""
    blocks, V = scipy.linalg.cdf2rdf(*np.linalg.eig(plant.A))
    return transformed(plant, np.linalg.inv(V), V).replace(A=blocks)


def schur(plant, random):
    plant = rotated(plant, random) if random.random() < 0.5 else plant
    form, Q = scipy.linalg.schur(plant.A)
    return transformed(plant, Q.T, Q).replace(A=form)


def balanced(plant, random):
    """Equal, diagonal Gramians, for all inputs and outputs. An unstable plant is shifted to compute them."""
    poles, identity = np.linalg.eigvals(plant.A), np.eye(plant.order)
    if plant.dt:
        A, solve = plant.A / max(1, 1.01 * np.abs(poles).max()), scipy.linalg.solve_discrete_lyapunov
    else:
        A = plant.A - max(0, 2 * poles.real.max()) * identity

        def solve(A, Q):
            return scipy.linalg.solve_continuous_lyapunov(A, -Q)

    roots = []
    for motion, B in ((A, np.hstack([plant.Bu, plant.Bw])), (A.T, np.vstack([plant.Cz, plant.Cy]).T)):
        values, vectors = np.linalg.eigh(solve(motion, B @ B.T))
        roots.append(vectors * np.sqrt(np.maximum(values, 1e-14 * values.max())))
    U, hankel, Vt = np.linalg.svd(roots[1].T @ roots[0])
    return transformed(plant, (roots[1] @ U / np.sqrt(hankel)).T, roots[0] @ Vt.T / np.sqrt(hankel))


def companion(plant, random):
    """A is a companion matrix, in the Krylov basis of a mixture of the inputs."""
    B = np.hstack([plant.Bu, plant.Bw])
    columns = [B / np.linalg.norm(B, axis=0) @ random.uniform(0.5, 1, B.shape[1])]
    for _ in range(plant.order - 1):
        columns.append(plant.A @ columns[-1])
    V = np.array(columns).T
    A = np.eye(plant.order, k=-1)
    A[:, -1] = -np.poly(plant.A).real[:0:-1]
    return transformed(plant, np.linalg.inv(V), V).replace(A=A)


def through_ss2tf(plant, random):
    """The transfer matrix as SciPy computes it, realised again by geodec."""
    import control

    B, C = np.hstack([plant.Bu, plant.Bw]), np.vstack([plant.Cz, plant.Cy])
    D = np.block([[plant.Dzu, plant.Dzw], [plant.Dyu, plant.Dyw]])
    columns = [scipy.signal.ss2tf(plant.A, B, C, D, j) for j in range(B.shape[1])]
    numerators = [[top[i] for top, _ in columns] for i in range(len(C))]
    matrix = control.tf(numerators, [[bottom for _, bottom in columns]] * len(C), plant.dt)
    m, p = len(plant.controls), len(plant.regulated)
    return gd.plant_from(
        matrix,
        disturbances=list(range(m, B.shape[1])),
        regulated=list(range(p)),
        measurements=list(range(p, len(C))),
    )


def in_other_signal_and_time_units(plant, random):
    """The units of u and y stay, so that a planted gain does too."""
    w, z = (np.pi ** random.integers(-8, 9, len(names)) for names in (plant.disturbances, plant.regulated))
    speed, z = 1.0 if plant.dt else np.e ** random.integers(-10, 11), z[:, None]
    plant = in_other_units(plant, random)
    return plant.replace(
        A=speed * plant.A,
        Bu=speed * plant.Bu,
        Bw=speed * plant.Bw * w,
        Cz=z * plant.Cz,
        Dzu=z * plant.Dzu,
        Dzw=z * plant.Dzw * w,
        Dyw=plant.Dyw * w,
    )


OF_THE_STATE = {
    "plain": lambda plant, random: plant,
    "units": in_other_units,
    "rotated": rotated,
    "skewed": skewed,
}

BY_TOOLS = OF_THE_STATE | {
    "units": in_other_signal_and_time_units,
    "modal": modal,
    "schur": schur,
    "balanced": balanced,
    "companion": companion,
    "ss2tf": through_ss2tf,
}
