"""Independent truth for periodic loops: Python's fractions, and the textbook Smith form modulo a prime."""

from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat, nmod_mat, nmod_poly

from geodec.periodic import System

PRIME = 2**61 - 1


def random_system(rng, orders, inputs, outputs, *, feedthrough=False, singular=False):
    """A system with entries of two decimals, and with as many states at each step as `orders` says."""

    def draw(*shape):
        return rng.integers(-99, 100, shape) / 100

    then = np.roll(orders, -1)
    A = [draw(*shape) for shape in zip(then, orders, strict=True)]
    if singular:
        step = rng.integers(len(A))
        A[step][-1] = A[step][0] if len(A[step]) > 1 else 0
    D = draw(len(A), outputs, inputs) if feedthrough else None
    return System(A, [draw(n, inputs) for n in then], [draw(outputs, n) for n in orders], D)


def with_roots(*multipliers):
    """The coefficients of the product of all 1 - multiplier * d."""
    coefficients = np.array([Fraction(1)])
    for multiplier in multipliers:
        coefficients = np.convolve(coefficients, [1, -Fraction(str(multiplier))])
    return tuple(coefficients)


def steps(system, inputs, outputs):
    """The matrices (A, B, C, D) of each step, as arrays of fractions."""

    def read(matrix, *shape):
        entries = [x if isinstance(x, Fraction) else Fraction(str(x)) for row in matrix for x in row]
        return np.array(entries, dtype=object).reshape(shape)

    sizes = [(len(system.A[k]), len(system.A[k - 1])) for k in range(len(system.A))]
    return [
        (read(A, then, now), read(B, then, inputs), read(C, outputs, now), read(D, outputs, inputs))
        for (then, now), A, B, C, D in zip(sizes, system.A, system.B, system.C, system.D, strict=True)
    ]


def to_flint(matrix):
    return fmpq_mat(*matrix.shape, [fmpq(x.numerator, x.denominator) for x in matrix.flat])


def to_fractions(rationals):
    """An array of fractions from a list of FLINT's rationals, or from a list of such rows."""
    return np.frompyfunc(lambda x: Fraction(int(x.p), int(x.q)), 1, 1)(rationals)


def closed_loop(plant, controller):
    """The closed loop's A at each step, under u = +controller(y)."""
    p, m = plant.D[0].shape
    loop = []
    for (A, B, C, D), (a, b, c, d) in zip(steps(plant, m, p), steps(controller, p, m), strict=True):
        inverse = to_flint(np.eye(m, dtype=int) - d @ D).inv()
        u = to_fractions(inverse.tolist()) @ np.hstack([d @ C, c])
        y = np.hstack([C, 0 * D @ c]) + D @ u
        loop.append(
            to_flint(np.vstack([np.hstack([A, 0 * B @ c]) + B @ u, np.hstack([0 * b @ C, a]) + b @ y]))
        )
    return loop


def monodromy(loop, start=0):
    E = loop[start]
    for factor in (loop * 2)[start + 1 : start + len(loop)]:
        E = factor * E
    return E


def determinant(E):
    """The coefficients of det(I - d E)."""
    return to_fractions(E.charpoly().coeffs()[::-1])


def modular(number):
    return int(number.numerator) * pow(int(number.denominator), -1, PRIME) % PRIME


def modular_polynomial(coefficients):
    return nmod_poly([modular(x) for x in coefficients], PRIME)


def euclid_smith(rows):
    """The nonzero diagonal of the Smith form of a matrix of polynomials modulo the prime, made monic."""
    diagonal = []
    while entries := [(x.degree(), i, j) for i, row in enumerate(rows) for j, x in enumerate(row) if x != 0]:
        _, i, j = min(entries)
        pivot, top = rows[i][j], rows[i]
        rows = [
            row if row is top else [x - row[j] // pivot * t for x, t in zip(row, top, strict=True)]
            for row in rows
        ]
        quotients = [x // pivot * (k != j) for k, x in enumerate(top)]
        rows = [[x - row[j] * q for x, q in zip(row, quotients, strict=True)] for row in rows]
        if sum(x != 0 for x in [*rows[i], *(row[j] for row in rows)]) == 2:
            diagonal.append(pivot)
            rows = [row[:j] + row[j + 1 :] for row in rows[:i] + rows[i + 1 :]]
    for i in range(len(diagonal)):
        for j in range(i + 1, len(diagonal)):
            common = diagonal[i].gcd(diagonal[j])
            diagonal[i], diagonal[j] = common, diagonal[i] * diagonal[j] // common
    return [x * x.leading_coefficient() ** -1 for x in diagonal]


def assert_assigned(plant, controller, polynomials):
    """At every starting step: the determinant over the rationals, and the Smith form modulo the prime."""
    wanted = [[Fraction(str(x)) for x in s] for s in polynomials]
    product = np.array([1])
    for s in wanted:
        product = np.convolve(product, s)
    loop = closed_loop(plant, controller)
    for start in range(len(loop)):
        E = monodromy(loop, start)
        assert np.trim_zeros(determinant(E), "b").tolist() == product.tolist()
        pencil = [
            [modular_polynomial([int(i == j), -x]) for j, x in enumerate(row)]
            for i, row in enumerate(E.tolist())
        ]
        found = [s * s[0] ** -1 for s in reversed(euclid_smith(pencil)) if s.degree() > 0]
        assert found == [modular_polynomial(s) for s in wanted]


def hankel_ranks(system, inputs, outputs):
    """The least possible number of states at each step: the rank of the map from past u to future y."""
    parts = [
        [nmod_mat(*m.shape, [modular(x) for x in m.flat], PRIME) for m in step]
        for step in steps(system, inputs, outputs)
    ]
    period = len(parts)
    horizon = period * max(len(A) for A in system.A)
    ranks = []
    for k in range(period):
        n = parts[k][0].ncols()
        forward = backward = nmod_mat(n, n, np.eye(n, dtype=int).ravel().tolist(), PRIME)
        future, past = [], []
        for lag in range(horizon):
            future += (parts[(k + lag) % period][2] * forward).entries()
            past += (backward * parts[(k - lag - 1) % period][1]).transpose().entries()
            forward, backward = (
                parts[(k + lag) % period][0] * forward,
                backward * parts[(k - lag - 1) % period][0],
            )
        hankel = (
            nmod_mat(horizon * outputs, n, future, PRIME)
            * nmod_mat(horizon * inputs, n, past, PRIME).transpose()
        )
        ranks.append(hankel.rank())
    return tuple(ranks)


def modular_smith(matrix):
    return euclid_smith(
        [list(map(modular_polynomial, row)) for row in matrix.coefficients.transpose(1, 2, 0)]
    )
