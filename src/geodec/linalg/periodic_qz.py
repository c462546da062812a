"""Eigenvalues of a long product of matrices, without forming the product.

SLICOT's periodic QZ iteration does the central part. It fails to converge on cyclic shifts, and once the
eigenvalues' moduli differ by more than the range of a float, as they soon do over a long period. So the
product is first split by its pattern of zeros and then by modulus, and every Schur form is verified.
Eigenvalues are carried as FLINT numbers, whose exponents cannot overflow.

Factors are always listed in the order in which they act.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy.linalg
from flint import acb, arb, arb_mat
from numpy.typing import NDArray
from scipy.linalg import lapack

from geodec.errors import AccuracyError, LibraryError
from geodec.linalg import slicot
from geodec.linalg.tolerances import EPS
from geodec.model.arrays import Array, ComplexArray
from geodec.model.process import precision

SWEEPS = (6, 12, 24, 48)
"""The most sweeps of orthogonal iteration before each attempt at the QZ iteration."""

SAFE_SPREAD = 100
"""The QZ iteration is tried at once where the moduli seem to lie within this many powers of two."""

BALANCING_ROUNDS = 40


@precision()
def product_eigenvalues(factors: Sequence[Array], *, log: bool = False) -> ComplexArray:
    """Return the eigenvalues of factors[-1] @ ... @ factors[0], largest first.

    They are exact for factors that each differ from the given one, after balancing, by rounding errors.
    The factors may be rectangular. Time and memory grow linearly with their number.

    Parameters
    ----------
    factors
        Finite real matrices whose sizes chain up to a square product.
    log
        Return natural logarithms, which stay finite where the eigenvalues overflow or underflow.

    Raises
    ------
    AccuracyError
        If no attempt gives a periodic Schur form that passes its test.
    """
    values = []
    for part in _irreducible_parts(factors):
        balanced, exponent = _balanced(part)
        values += [value * arb(2) ** exponent for value in _eigenvalues(_squared_up(balanced))]
    values += [acb(0)] * (factors[0].shape[1] - len(values))
    logs = np.array([-math.inf if z.is_zero() else complex(z.mid().log()) for z in values], dtype=complex)
    order = np.lexsort((-logs.imag, -logs.real))
    return (logs if log else np.array([complex(z) for z in values], dtype=complex))[order]


def _padded(factors: Sequence[Array]) -> Array:
    size = max(factor.shape[1] for factor in factors)
    stack = np.zeros((len(factors), size, size))
    for layer, factor in zip(stack, factors, strict=True):
        layer[: factor.shape[0], : factor.shape[1]] = factor
    return stack


def _irreducible_parts(factors: Sequence[Array]) -> Iterator[list[Array]]:
    """Yield the factors of each strongly connected set of states. All other eigenvalues are exactly 0."""
    import scipy.sparse.csgraph  # slow to import

    stack = _padded(factors)
    period, size, _ = stack.shape
    step, row, column = np.nonzero(stack)
    if not step.size:
        return
    edges = step * size + column, (step + 1) % period * size + row
    graph = scipy.sparse.csr_matrix((np.ones(step.size, dtype=bool), edges), shape=(period * size,) * 2)
    labels = scipy.sparse.csgraph.connected_components(graph, connection="strong")[1].reshape(period, size)
    for label in np.unique(labels[0]):
        member = labels == label
        if member.all():
            yield list(stack)
        elif member.any(axis=1).all():
            yield [stack[k][member[(k + 1) % period]][:, member[k]] for k in range(period)]


def _balanced(factors: list[Array]) -> tuple[list[Array], int]:
    """Scale the states at every step, and every factor, by powers of two. Return the product's power too."""
    stack, exponent = _padded(factors), 0
    for rounds_left in reversed(range(BALANCING_ROUNDS)):
        sizes = np.frexp(np.abs(stack).max(axis=(1, 2)))[1]
        stack, exponent = np.ldexp(stack, -sizes[:, None, None]), exponent + int(sizes.sum())
        incoming, outgoing = np.roll(np.abs(stack).sum(axis=2), 1, axis=0), np.abs(stack).sum(axis=1)
        # Half of Osborne's correction, because all steps move at once.
        shifts = np.rint((np.frexp(incoming)[1] - np.frexp(outgoing)[1]) / 4).astype(int)
        if not (shifts.any() and rounds_left):
            break
        stack = np.ldexp(stack, shifts[:, None, :] - np.roll(shifts, -1, axis=0)[:, :, None])
    return [layer[: len(f), : f.shape[1]] for layer, f in zip(stack, factors, strict=True)], exponent


def _squared_up(factors: list[Array]) -> Array:
    """Return square factors with the same nonzero eigenvalues, by starting where the states are fewest."""
    sizes = [factor.shape[1] for factor in factors]
    if min(sizes) == max(sizes):
        return np.array(factors)
    start = int(np.argmin(sizes))
    *early, last = factors[start:] + factors[:start]
    triangles, basis = _sweep(early, np.eye(sizes[start]))
    return np.concatenate([triangles, [last @ basis]])


def _sweep(factors: Sequence[Array] | Array, basis: Array) -> tuple[Array, Array]:
    """Carry an orthonormal basis through the factors. Return their triangular forms, and the last basis."""
    size = basis.shape[1]
    triangles = np.empty((len(factors), size, size))
    for triangle, factor in zip(triangles, factors, strict=True):
        packed, scales, _, _ = lapack.dgeqrf(factor @ basis)
        triangle[:] = packed[:size]
        basis = lapack.dorgqr(packed, scales)[0]
    return np.triu(triangles), basis


def _eigenvalues(factors: Array) -> list[Any]:
    """Split square factors into groups of eigenvalues of like modulus, and solve each group."""
    period, size, _ = factors.shape
    if size == 1:
        return _block_eigenvalues(factors)
    if period == 1:
        return [acb(value) for value in np.linalg.eigvals(factors[0]).tolist()]
    random = np.random.default_rng(0)
    basis = np.eye(size)
    for sweeps in SWEEPS:
        for _ in range(sweeps):
            factors, end = _sweep(factors, basis)
            turn, basis = basis.T @ end, np.eye(size)
            cuts = [cut for cut in range(1, size) if np.abs(turn[cut:, :cut]).max() <= EPS]
            factors[0] = factors[0] @ turn
            if cuts:
                return [value for block in _blocks(factors, cuts) for value in _eigenvalues(block)]
            if size == 2 or _spread(factors[1:]) < SAFE_SPREAD:
                break
        if size == 2:
            return _block_eigenvalues(factors)
        if (form := _schur_form(factors)) is not None:
            return [value for block in form for value in _block_eigenvalues(block)]
        basis = np.linalg.qr(random.standard_normal((size, size)))[0]
    if not slicot.available():
        raise LibraryError(
            "the multipliers of this periodic system need the periodic QZ iteration of ctrlsys, which is not installed"
        )
    raise AccuracyError("the periodic QZ iteration did not converge, so the multipliers are unknown")


def _blocks(factors: Array, cuts: Sequence[int] | NDArray[np.intp]) -> list[Array]:
    return [factors[:, a:b, a:b] for a, b in itertools.pairwise([0, *cuts, factors.shape[1]])]


def _spread(triangles: Array) -> float:
    """Count the powers of two between the largest and the smallest eigenvalue of a triangular product."""
    diagonals = np.abs(np.diagonal(triangles, axis1=1, axis2=2))
    return float(np.ptp(np.log2(np.maximum(diagonals, np.finfo(float).tiny)).sum(axis=0)))


def _schur_form(factors: Array) -> list[Array] | None:
    """Return the diagonal blocks of a periodic Schur form, or None if the result fails its test."""
    size = factors.shape[1]
    given = factors[::-1]  # SLICOT lists factors as they are written.
    form, bases = _by_periodic_qz(given) if slicot.available() else _by_the_product(given)
    cuts = 1 + np.flatnonzero(np.diagonal(form[0], -1) == 0)
    residuals = np.linalg.norm(given @ np.roll(bases, -1, axis=0) - bases @ form, axis=(1, 2))
    tolerance = 100 * size * EPS
    passed = (
        np.diff([0, *cuts, size]).max() <= 2
        and np.all(residuals <= tolerance * np.linalg.norm(given, axis=(1, 2)))
        and np.abs(bases.transpose(0, 2, 1) @ bases - np.eye(size)).max() <= tolerance
    )
    return _blocks(form[::-1], cuts) if passed else None


def _by_periodic_qz(given: Array) -> tuple[Array, Array]:
    """Return the form and the bases of factors that are listed as they are written."""
    import ctrlsys

    period, size, _ = given.shape

    def to_slicot(stack: Array) -> Array:
        return np.array(stack.transpose(1, 2, 0), order="F")

    def structured(packed: Array) -> Array:
        stack = np.triu(packed.transpose(2, 0, 1))
        stack[0] = np.triu(packed[:, :, 0], -1)
        return stack

    packed, scales, _ = ctrlsys.mb03vd(size, period, 1, size, to_slicot(given))
    hessenberg = to_slicot(structured(packed))
    first, _ = ctrlsys.mb03vy(size, period, 1, size, packed, scales)
    signs = np.ones(period, dtype=np.int32)
    packed, second, *_ = ctrlsys.mb03bd("T", "C", "I", period, size, 1, 1, size, signs, hessenberg)
    return structured(packed), first.transpose(2, 0, 1) @ second.transpose(2, 0, 1)


def _by_the_product(given: Array) -> tuple[Array, Array]:
    """Do the same from the Schur vectors of the product, which is accurate only if that is well conditioned."""
    product: Array = np.eye(given.shape[1])
    for factor in given:
        product = product @ factor
        product /= np.abs(product).max() or 1.0
    triangle, start = scipy.linalg.schur(product)
    bases = [start]
    for factor in given[:0:-1]:
        bases.append(np.linalg.qr(factor @ bases[-1])[0])
    stack = np.array([start, *bases[:0:-1]])
    full = stack.transpose(0, 2, 1) @ given @ np.roll(stack, -1, axis=0)
    form = np.triu(full)
    form[0] += np.tril(full[0], -1) * (triangle != 0)
    return form, stack


def _block_eigenvalues(factors: Array) -> list[Any]:
    """Solve a product of numbers, or of 2 x 2 matrices of which all but one are triangular."""
    if factors.shape[1] == 1:
        return [acb(math.prod(map(arb, factors.ravel().tolist()), start=arb(1)).mid())]
    product, determinant = arb_mat([[1, 0], [0, 1]]), arb(1)
    for factor in map(arb_mat, factors.tolist()):
        product, determinant = factor * product, factor.det().mid() * determinant
    (a, b), (c, d) = product.mid().tolist()
    mean, discriminant = (a + d) / 2, ((a - d) * (a - d) / 4 + b * c).mid()
    root = abs(discriminant).sqrt()
    if discriminant < 0:
        return [acb(mean, root), acb(mean, -root)]
    large, small = (mean + root, mean - root) if mean.mid() >= 0 else (mean - root, mean + root)
    # Where the difference cancels, the determinant still knows the small eigenvalue.
    if abs(small).mid() < abs(large).mid() / 2:
        small = determinant / large.mid()
    return [acb(large.mid()), acb(small.mid())]
