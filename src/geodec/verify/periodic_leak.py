"""Measure how far a periodic system is from one whose inputs never reach its outputs.

The state matrix is a sum of terms, each times a parameter. For all sequences of parameter values, the inputs
stay out of the outputs exactly when there are subspaces, with projectors P(k), such that for every term

    (I - P(k + 1)) B(k) = 0,      (I - P(k + 1)) A(k) P(k) = 0,      C(k) P(k) = 0.

The *leak* is the largest of these three residuals. However the subspaces were found, changing the terms by
that much makes the system exactly decoupled. Stacks are indexed [term, step, row, column].
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geodec.model.arrays import Array

_ROUGH = (1e-8, 1e-6)
"""Growing subspaces amplifies rounding. Failing all else, they are grown this roughly and then polished."""

_POLISHING_STEPS = 120


class Leak(NamedTuple):
    """The size of the leak. If it is more than allowed, a step and a row of C at which it shows."""

    size: float
    step: int | None = None
    row: int | None = None


def leak(A: Array, B: Array, C: Array, allowed: Array) -> Leak:
    """Look for subspaces whose leak at each step is within `allowed`.

    They are grown backwards from C and forwards from B, since either may be the better conditioned.
    """
    mirrored = [stack[:, ::-1].mT for stack in (A, C, B)]
    failures = []
    for threshold in (0.0, *_ROUGH):
        for stacks, limits in ((mirrored, allowed[::-1]), ([A, B, C], allowed)):
            if (found := _attempt(stacks, limits, threshold)).step is None:
                return found
        failures.append(found)
    # The rougher the growth that an output still sees, the less likely it is that rounding led there.
    return next((found for found in reversed(failures) if found.row is not None), failures[0])


def _attempt(stacks: list[Array], allowed: Array, threshold: float) -> Leak:
    inside = _grown(stacks, np.maximum(allowed, threshold))
    if isinstance(inside, Leak):
        return inside
    for round_ in range(3):
        inside = _polished(stacks, inside) if round_ else inside
        sizes = np.max(
            [np.linalg.norm(r, axis=(2, 3)).max(axis=0) for r in _residuals(stacks, inside)], axis=0
        )
        if np.all(sizes <= allowed):
            return Leak(float(sizes.max()))
    return Leak(float(sizes.max()), int((sizes / allowed).argmax()))


def _grown(stacks: list[Array], thresholds: Array) -> Array | Leak:
    """Return projectors on the states that the columns of B lead to, unless the rows of C see one.

    All steps with new states advance together. Zero columns pad the steps that have fewer of them.
    """
    A, B, C = stacks
    period, n = A.shape[1:3]
    outputs, known = np.concatenate(C, axis=1), np.zeros((period, n, n))
    steps, arrivals = np.arange(period), np.concatenate(B, axis=2)
    while arrivals.size:
        limits, steps = thresholds[steps][:, None], (steps + 1) % period
        projectors = known[steps]
        directions, sizes, _ = np.linalg.svd(arrivals - projectors @ arrivals, full_matrices=False)
        new = sizes > limits
        directions = (directions * new[:, None, :])[:, :, : new.sum(axis=1).max()]
        directions -= projectors @ directions
        directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 0.5)
        seen = np.linalg.norm(outputs[steps] @ directions, axis=2)
        if np.any(seen > limits):
            which, row = np.unravel_index((seen / limits).argmax(), seen.shape)
            return Leak(float(seen[which, row]), int(steps[which]), int(row))
        known[steps] = projectors + directions @ directions.mT
        growing = new.any(axis=1) & (np.trace(projectors, axis1=1, axis2=2) < n - 0.5)
        steps = steps[growing]
        arrivals = np.concatenate(A[:, steps] @ directions[growing], axis=2)
    return known


def _residuals(stacks: list[Array], inside: Array) -> tuple[Array, Array, Array]:
    (A, B, C), astray = stacks, np.eye(inside.shape[1]) - np.roll(inside, -1, axis=0)
    return astray @ A @ inside, astray @ B, C @ inside


def _polished(stacks: list[Array], inside: Array) -> Array:
    """Tilt the subspaces by one Gauss-Newton step on the residuals, solved by conjugate gradients."""
    (A, B, C), outside = stacks, np.eye(inside.shape[1]) - inside
    across = np.roll(outside, -1, axis=0) @ A
    along = A @ inside

    def effect(tilt: Array) -> tuple[Array, Array, Array]:
        later = np.roll(tilt, -1, axis=0)
        return across @ tilt - later @ along, -later @ B, C @ tilt

    def descent(of_A: Array, of_B: Array, of_C: Array) -> Array:
        later = (of_A @ along.mT).sum(axis=0) + (of_B @ B.mT).sum(axis=0)
        now = (across.mT @ of_A).sum(axis=0) + (C.mT @ of_C).sum(axis=0)
        return outside @ (np.roll(later, 1, axis=0) - now) @ inside

    residuals, tilt = list(_residuals(stacks, inside)), np.zeros_like(inside)
    direction = descent(*residuals)
    slope = first = np.vdot(direction, direction)
    for _ in range(_POLISHING_STEPS):
        if slope <= 1e-14 * first:
            break
        change = effect(direction)
        length = slope / sum(np.vdot(part, part) for part in change)
        tilt += length * direction
        residuals = [residual + length * part for residual, part in zip(residuals, change, strict=True)]
        steepest, before = descent(*residuals), slope
        slope = np.vdot(steepest, steepest)
        direction = steepest + slope / before * direction
    values, vectors = np.linalg.eigh(inside + tilt + tilt.mT)
    return (vectors * (values > 0.5)[:, None, :]) @ vectors.mT
