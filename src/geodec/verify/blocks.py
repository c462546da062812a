"""One diagonal block of a large state matrix: its Schur form, and how large an error its stability withstands."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import lapack

from geodec.model.arrays import Array, ComplexArray
from geodec.model.region import Domain
from geodec.verify.poles import balanced

_UNBLOCKED = 32


class Block:
    """The matrix `A`, in its own balanced `units`, is vectors @ form @ vectors.T."""

    def __init__(self, A: Array) -> None:
        self.A = A
        (matrix,), (self.units,) = balanced(A[None])
        work = int(lapack.dgees(bool, matrix, lwork=-1, overwrite_a=True)[-2][0])
        self.form, _, real, imaginary, self.vectors, _, info = lapack.dgees(
            bool, matrix, lwork=work, overwrite_a=True
        )
        if info:
            raise np.linalg.LinAlgError("the Schur form was not found")
        self.poles: ComplexArray = real + 1j * imaginary
        self._radii: dict[Domain, float] = {}

    def withstands(self, errors: Array, floor: float, domain: Domain) -> bool:
        """Prove that the poles stay inside if each entry changes by up to its `errors`, or the whole by `floor`."""
        if domain not in self._radii:
            inside = domain.is_decay and np.all(domain.depth(self.poles) > 0)
            self._radii[domain] = _stability_radius(self.form, domain) if inside else 0.0
        return (
            max(float(np.linalg.norm(errors * self.units / self.units[:, None])), floor) < self._radii[domain]
        )


@np.errstate(all="ignore")
def _stability_radius(form: Array, domain: Domain) -> float:
    """Return a lower bound on the norm of any change that moves a pole out of a half-plane or a disc.

    If T X + X T' = -I, then X is a Lyapunov function of T + E too, as long as 2 |E| |X| < 1.
    """
    edge, identity = domain.interval()[1], np.eye(len(form))
    if not domain.dt:
        return 1 / (2 * _gramian_norm(form - edge * identity))
    # The Cayley transform I - 2 M is triangular too. It changes by at most 4 |M|^2 |E|, while 2 |M| |E| < 1.
    M = np.linalg.inv(form / edge + identity)
    size = math.sqrt(np.linalg.norm(M, 1) * np.linalg.norm(M, np.inf))
    return edge / max(8 * size * size * _gramian_norm(identity - 2 * M), 2 * size)


def _gramian_norm(form: Array) -> float:
    X = -np.eye(len(form))
    _solve_lyapunov(form, X)
    size = float(np.linalg.norm(X, 1))
    return size if 0 < size < math.inf else math.inf


def cut(form: Array) -> int:
    """Return the place near the middle of a real Schur form that splits no complex pair."""
    middle = len(form) // 2
    return middle + bool(form[middle, middle - 1])


def _halves(form: Array) -> tuple[slice, slice]:
    return slice(cut(form)), slice(cut(form), None)


def _solve_lyapunov(T: Array, X: Array) -> None:
    """Overwrite a symmetric C with the solution of T X + X T' = C, by halves, so that products do the work."""
    if len(T) <= _UNBLOCKED:
        return _solve_sylvester(T, T, X)
    a, b = _halves(T)
    _solve_lyapunov(T[b, b], X[b, b])
    X[a, b] -= T[a, b] @ X[b, b]
    _solve_sylvester(T[a, a], T[b, b], X[a, b])
    X[b, a] = X[a, b].T
    coupling = T[a, b] @ X[b, a]
    X[a, a] -= coupling + coupling.T
    return _solve_lyapunov(T[a, a], X[a, a])


def _solve_sylvester(S: Array, T: Array, X: Array) -> None:
    """Overwrite C with the solution of S X + X T' = C, or with NaN if LAPACK finds that nearly singular."""
    if len(S) < len(T):
        _solve_sylvester(T, S, X.T)
    elif len(S) <= _UNBLOCKED:
        solution, scale, info = lapack.dtrsyl(S, T, X, tranb="T")
        X[:] = np.nan if info or scale != 1 else solution
    else:
        a, b = _halves(S)
        _solve_sylvester(S[b, b], T, X[b])
        X[a] -= S[a, b] @ X[b]
        _solve_sylvester(S[a, a], T, X[a])
