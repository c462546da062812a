"""Gains that move the eigenvalues of a controllable pair: into a region, or to given places."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from geodec.errors import AccuracyError
from geodec.linalg import slicot
from geodec.linalg.pairing import pairing
from geodec.linalg.schur import Schur
from geodec.linalg.tolerances import POLE_ACCURACY, SAME_POLE, SLOWEST_RATE
from geodec.model.arrays import NEGLIGIBLE, UNDERFLOW, Array, ComplexArray
from geodec.model.process import ignoring_warnings
from geodec.model.region import Domain

_ROBUST_UP_TO = 20


def stabilize(A: Array, B: Array, domain: Domain, rate: float, depth: float) -> Array:
    """Return K that brings the eigenvalues of A + B K into `domain`, and moves only those that need it.

    They end up inside by about `depth` times a typical rate of A, which is at most `rate`.
    """
    schur = Schur.of(A)
    values = schur.eigenvalues()
    rates = np.abs(values - bool(domain.dt))
    rates = rates[rates > SLOWEST_RATE * rate]
    low, high = domain.interval()
    clearance = depth * min(float(np.median(rates)) if rates.size else rate, rate, (high - low) / 4)
    depths = domain.depth(values)
    moving = depths < SAME_POLE * clearance
    if not moving.any():
        return np.zeros(B.T.shape)
    # Rounding scatters a multiple eigenvalue on the boundary to both sides, and its pieces move together.
    nearest = np.abs(values[:, None] - values[moving]).min(axis=1)
    moving |= (depths < clearance / 2) & (nearest < clearance)
    form, vectors = schur.with_leading(~moving)
    kept = int((~moving).sum())
    A, rows = form[kept:, kept:], vectors[:, kept:].T
    if domain.region.damping:
        return place(A, rows @ B, _pulled_inside(values[moving], domain, clearance)) @ rows
    return _mirror(A, rows @ B, low, high, clearance) @ rows


def _mirror(A: Array, B: Array, low: float, high: float, clearance: float) -> Array:
    """Mirror the eigenvalues of a Schur form into the disc on the interval (low, high), or the half-plane.

    That is the move of least energy. It goes one real eigenvalue or pair at a time, so that no
    ill-conditioned Gramian is inverted, and each goes a little deeper, so that equal ones come apart.
    """
    total = len(A)
    rows: Array = np.eye(total)
    gain, A = np.zeros(B.T.shape), A.copy()
    while len(A):
        size = 2 if len(A) > 1 and A[-1, -2] else 1
        inset = clearance * (2 - len(A) / total)
        step = _mirror_block(A[-size:, -size:], B[-size:], low + inset, high - inset)
        gain += step @ rows[-size:]
        A[:, -size:] += B @ step
        turn: Array = np.eye(len(A))
        block, turn[-size:, -size:] = Schur.of(A[-size:, -size:])
        A[:, -size:], A[-size:, -size:] = A[:, -size:] @ turn[-size:, -size:], block
        form, turn = Schur(A, turn).with_leading(np.arange(len(A)) >= len(A) - size)
        A, B, rows = form[size:, size:].copy(), turn[:, size:].T @ B, turn[:, size:].T @ rows
    return gain


def _mirror_block(A: Array, B: Array, low: float, high: float) -> Array:
    identity, weights = np.eye(len(A)), B @ B.T
    if math.isinf(low):
        shifted = A - high * identity
        gramian = np.linalg.solve(np.kron(shifted, identity) + np.kron(identity, shifted), weights.ravel())
        return -np.linalg.solve(gramian.reshape(A.shape), B).T
    radius = (high - low) / 2
    A = (A - (high - radius) * identity) / radius
    gramian = np.linalg.solve(np.kron(A, A) - np.eye(A.size), weights.ravel()).reshape(A.shape)
    return -radius * np.linalg.solve(gramian + weights, B).T @ A


def _pulled_inside(values: ComplexArray, domain: Domain, clearance: float) -> ComplexArray:
    """Slide each value towards the real pole of its own natural frequency, until it is well inside."""
    low, high = domain.interval()
    low = max(low, 0.0) if domain.dt and high > 4 * clearance else low
    anchors = np.exp(-np.abs(np.log(values + UNDERFLOW))) if domain.dt else -np.abs(values)
    anchors = np.clip(anchors, low + clearance, high - clearance)
    paths = values[:, None] + np.linspace(0, 1, 65) * (anchors - values)[:, None]
    inside = domain.depth(paths) >= 0.15 * domain.depth(anchors)[:, None]
    steps = np.maximum(inside.argmax(axis=1), 64 * (np.abs(values.imag) < SAME_POLE * clearance))
    return paths[range(len(values)), steps]


def place(A: Array, B: Array, poles: ComplexArray) -> Array:
    """Return K that gives A + B K these eigenvalues, which are closed under conjugation."""
    if len(A) == 0:
        return np.zeros(B.T.shape)
    # Both methods need independent inputs.
    left, values, right = np.linalg.svd(B, full_matrices=False)
    rank = int((values > NEGLIGIBLE * values[0]).sum())
    size = float(np.linalg.norm(A)) + float(np.abs(poles).max()) or 1.0
    placed = _placements(A / size, left[:, :rank], poles / size)
    gains = [size * right[:rank].T / values[:rank] @ gain for gain in placed if np.isfinite(gain).all()]
    if not gains:
        raise AccuracyError(f"placing {len(A)} poles through these inputs breaks down in floating point")
    return min(gains, key=lambda gain: max(misplacement(np.linalg.eigvals(A + B @ gain), poles), SAME_POLE))


def _placements(A: Array, B: Array, poles: ComplexArray) -> Iterator[Array]:
    """Yield the gain with the best-conditioned eigenvectors, where that applies, and then the Schur method's."""
    rank = B.shape[1]
    if rank > 1 and len(A) <= _ROBUST_UP_TO and _multiplicities(poles).max() <= rank:
        from scipy.signal import place_poles  # slow to import

        try:
            with ignoring_warnings():  # it warns when it stops at maxiter
                gain = place_poles(A, B, poles, maxiter=10).gain_matrix
            yield -gain
        except (np.linalg.LinAlgError, ValueError):
            pass
    if (gain := slicot.assign_poles(A, B, poles)) is not None:
        yield gain
        if misplacement(np.linalg.eigvals(A + B @ gain), poles, 1.0) <= 1:
            return
    # SB01BD can misplace a complex pair that only some of the inputs reach. A generic feedback lets all reach it.
    mixing = np.random.default_rng(0).standard_normal(B.T.shape) / len(A)
    if rank > 1 and (gain := slicot.assign_poles(A + B @ mixing, B, poles)) is not None:
        yield mixing + gain


def misplacement(
    found: ComplexArray, wanted: ComplexArray, floor: float = 0.0, others: ComplexArray | None = None
) -> float:
    """Return how far the `wanted` poles are from being among those `found`; up to 1 is accurate.

    A simple pole may be off by a millionth of its size (or of `floor`, if that is more). A pole of
    multiplicity k scatters by the k-th root of an error, so it is allowed the k-th root of that.
    Poles among `others` add to a multiplicity.
    """
    if len(wanted) == 0:
        return 0.0
    sizes = np.maximum(np.abs(wanted), floor or SAME_POLE * np.abs(wanted).max() or 1.0)
    allowed = POLE_ACCURACY ** (1 / _multiplicities(wanted, others)) * sizes
    return float((np.abs(found[pairing(wanted, found)] - wanted) / allowed).max())


def _multiplicities(poles: ComplexArray, others: ComplexArray | None = None) -> Array:
    together = poles if others is None else np.concatenate([poles, others])
    return (np.abs(poles[:, None] - together) <= SAME_POLE * np.abs(poles)[:, None]).sum(axis=1)
