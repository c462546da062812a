"""Transfer matrices whose order is known, with coefficients that are rounded in the ways that users round them."""

import warnings
from fractions import Fraction

import control
import numpy as np
import scipy.io
import scipy.linalg
import scipy.signal
from flint import fmpq, fmpq_mat

import geodec as gd
from support.cases import FOLDER


def exact(matrix):
    return fmpq_mat([[fmpq(*Fraction(repr(x)).as_integer_ratio()) for x in row] for row in matrix.tolist()])


def least_order(system):
    """Return the rank of the Hankel matrix of the Markov parameters, over the rationals."""
    A, B, C = map(exact, (system.A, system.B, system.C))
    reached, seen = [], []
    for _ in range(system.order):
        reached, seen, B, C = reached + B.transpose().tolist(), seen + C.tolist(), A * B, C * A
    return (fmpq_mat(seen).rref()[0] * fmpq_mat(reached).rref()[0].transpose()).rank()


def rounded_once(system, digits=17):
    """Compute the coefficients over the rationals, on one common denominator, and round them."""

    def rounded(polynomial):
        return [float(f"{int(c.p) / int(c.q):.{digits}g}") for c in polynomial.coeffs()[::-1]] or [0.0]

    A = exact(system.A)
    bottom = A.charpoly()
    tops = [
        [rounded((A - exact(b[:, None]) * exact(c[None])).charpoly() - bottom) for b in system.B.T]
        for c in system.C
    ]
    return control.tf(tops, [[rounded(bottom)] * len(tops[0])] * len(tops), system.dt)


def by_scipy(system):
    matrices = system.A, system.B, system.C, system.D
    columns = [scipy.signal.ss2tf(*matrices, input=column) for column in range(len(system.inputs))]
    rows = range(len(system.outputs))
    tops = [[top[row] for top, _ in columns] for row in rows]
    return control.tf(tops, [[bottom for _, bottom in columns] for _ in rows], system.dt)


ROUNDINGS = {
    "rounded once": rounded_once,
    "control.tf": lambda system: control.tf(gd.to_control(system)),
    "ss2tf": by_scipy,
    "6 digits": lambda system: rounded_once(system, 6),
    "4 digits": lambda system: rounded_once(system, 4),
}


def random_system(seed, dt=0):
    """Return a dense system of 2 to 12 states, with poles over two decades and 1 to 3 inputs and outputs."""
    random = np.random.default_rng(seed)
    n, p, m = random.integers(2, 13), *random.choice([1, 2, 2, 3], 2)
    rates = 10 ** random.uniform(-1, 1, n)
    pairs = random.integers(n // 2 + 1)
    turns = [rate * np.array([[-random.random(), 1], [-1, 0]]) for rate in rates[:pairs]]
    A = scipy.linalg.block_diag(*turns, np.diag(-rates[2 * pairs :]))
    basis = np.linalg.qr(random.standard_normal((n, n)))[0]
    A = basis @ (scipy.linalg.expm(A * dt) if dt else A) @ basis.T
    return gd.System(A, random.standard_normal((n, m)), random.standard_normal((p, n)), dt=dt)


def compleib_systems(pattern="*", largest=20):
    """Yield the name and the path from u to y of each small plant of the collection."""
    for path in sorted(FOLDER.glob(f"mat/{pattern}.mat")):
        values = scipy.io.loadmat(path, variable_names=["A", "B", "C"])
        if values["A"].shape[0] <= largest:
            yield path.stem, gd.System(values["A"], values["B"], values["C"])


def unrelated_entries(seed, digits):
    """Return a matrix of lags and leads that share nothing, and its order. Time constants have these digits."""
    random = np.random.default_rng(seed)
    p, m = random.integers(1, 4, 2)
    constants = iter(dict.fromkeys(float(f"{x:.{digits}g}") for x in 10 ** random.uniform(-1, 2, 200)))

    def factors(degree):
        return np.atleast_1d(np.poly([-next(constants) for _ in range(degree)]))[::-1]

    orders = random.integers(1, 5, (p, m))
    tops = [[factors(random.integers(order)) * random.integers(1, 99) for order in row] for row in orders]
    return control.tf(tops, [[factors(order) for order in row] for row in orders]), orders.sum()


def realised(model):
    """Return the realisation, and whether it came with a warning."""
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        system = gd.io.as_system(model)
    return system, any(each.category is gd.io.ReadingWarning for each in warned)
