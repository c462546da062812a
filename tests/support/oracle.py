"""Decoupling questions answered by the textbook route: fractions, full recursions and eigenspaces."""

from fractions import Fraction

import numpy as np
import scipy.linalg
from flint import fmpq, fmpq_mat


def exact(array):
    array = np.asarray(array, dtype=float)
    fractions = (Fraction(repr(value)) for value in array.ravel().tolist())
    return fmpq_mat(*array.shape, [fmpq(value.numerator, value.denominator) for value in fractions])


def null_space(matrix):
    if 0 in matrix.shape:
        return np.eye(matrix.shape[1])
    _, values, right = np.linalg.svd(matrix)
    return right[(values > 1e-8).sum() :].T


def span(*matrices):
    return null_space(null_space(np.hstack(matrices).T).T)


def inside(vectors, basis):
    return bool(np.all(np.abs(null_space(basis.T).T @ vectors) < 1e-6))


def v_star(A, B, C, D):
    """Iterate V <- {x : A x + B u in V and C x + D u = 0 for some u}. For small, well-scaled data only."""
    V = np.eye(len(A))
    for _ in range(len(A) + 1):
        N = null_space(V.T).T
        V = span(null_space(np.block([[N @ A, N @ B], [C, D]]))[: len(A)])
    return V


def reachable(A, B):
    return null_space(v_star(A.T, np.zeros((len(A), 0)), B.T, np.zeros((B.shape[1], 0))).T)


def stable_part(A, dt):
    # The margin keeps the pieces of a multiple eigenvalue on the boundary together.
    def good(real, imaginary):
        return np.hypot(real, imaginary) < 1 - 2e-3 if dt else real < -2e-3

    if len(A) == 0:
        return A
    _, vectors, size = scipy.linalg.schur(A, sort=good)
    return vectors[:, :size]


def v_good(A, B, C, D, dt):
    """The largest stabilisable output-nulling subspace, from an eigenspace."""
    V = v_star(A, B, C, D)
    N = null_space(V.T).T
    effect = np.vstack([N @ B, D])
    effect[np.abs(effect) < 1e-10] = 0
    inner = V.T @ (A @ V - B @ np.linalg.pinv(effect, rtol=1e-9) @ np.vstack([N @ A, C]) @ V)
    return V @ span(reachable(inner, V.T @ B @ null_space(effect)), stable_part(inner, dt))


def stabilizable(A, B, dt):
    return span(reachable(A, B), stable_part(A, dt)).shape[1] == len(A)


def _one_side(p, stable, informed=True):
    V = v_good(p.A, p.Bu, p.Cz, p.Dzu, p.dt) if stable else v_star(p.A, p.Bu, p.Cz, p.Dzu)
    room = np.hstack([np.vstack([V, np.zeros((len(p.Cz), V.shape[1]))]), np.vstack([p.Bu, p.Dzu]) * informed])
    return V, inside(np.vstack([p.Bw, p.Dzw]), span(room))


def solvable(plant, using, stable):
    """Answer as Wonham, and Stoorvogel and van der Woude, do. Well-posedness is left aside."""
    V, answer = _one_side(plant, stable, informed=using != "state")
    if stable:
        movers = plant.Bu[:, :0] if using == "feedforward" else plant.Bu
        answer &= stabilizable(plant.A, movers, plant.dt)
    if using == "dynamic":
        normals, dual_answer = _one_side(plant.dual(), stable)
        answer &= dual_answer and inside(null_space(normals.T), V)
        answer &= not stable or stabilizable(plant.A.T, plant.Cy.T, plant.dt)
    return answer


def feedforward_degree(plant):
    """The McMillan degree of the one compensator of a left-invertible plant, over the rationals.

    Its Markov parameters solve the block Toeplitz system that cancels the plant's; the degree is the rank
    of their Hankel matrix.
    """
    (n, m), q, p = plant.Bu.shape, plant.Bw.shape[1], len(plant.Cz)
    length = 3 * n + 2
    A, rows = exact(plant.A), exact(plant.Cz)
    of_u, of_w = [exact(plant.Dzu)], [exact(plant.Dzw)]
    for _ in range(length):
        of_u.append(rows * exact(plant.Bu))
        of_w.append(rows * exact(plant.Bw))
        rows *= A
    system = fmpq_mat(length * p, length * m + q)
    for step, i in np.ndindex(length, p):
        for earlier, j in np.ndindex(step + 1, m):
            system[step * p + i, earlier * m + j] = of_u[step - earlier][i, j]
        for j in range(q):
            system[step * p + i, length * m + j] = -of_w[step][i, j]
    form, _ = system.rref()  # the early unknowns are determined, so their pivots come first and in order
    hankel = [
        [form[(a + b + 1) * m + i, length * m + j] for b in range(n) for j in range(q)]
        for a in range(n)
        for i in range(m)
    ]
    return fmpq_mat(hankel).rank()
