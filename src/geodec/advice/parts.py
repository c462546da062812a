"""The part of a problem that can be solved as things stand."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from geodec.advice.question import Question
from geodec.engine.problem import Problem
from geodec.geometry.controlled import escape
from geodec.geometry.spectral import modal_subspace
from geodec.linalg.floating import Floating
from geodec.linalg.subspace import (
    Subspace,
    arithmetic_of,
    coordinates,
    equations,
    kernel,
    preimage,
    rescaled,
    with_gap,
)
from geodec.linalg.tolerances import CONVERGED, ROUNDING
from geodec.model import formatting
from geodec.model.advice import Part
from geodec.model.arrays import Array
from geodec.model.design import CLEAR, Design
from geodec.model.plant import Plant
from geodec.model.wiring import STATE, distinct


def _upper_bound(problem: Problem, question: Question) -> Subspace:
    """Return the disturbance directions that the control side can deal with, in the user's units.

    They form a subspace, because the conditions on that side are linear in w.
    """
    g, largest = problem.geometry, problem.geometry.nulling.invariant
    allowed = kernel(escape(largest.space, g.Bw, g.Dzw) if question.connection is STATE else g.leftover)
    if question.domain and allowed.dim:
        inner = largest.inner
        depths, gaps = inner.fixed.locate(question.domain)
        harmless = modal_subspace(inner.unreached, inner.fixed, depths > 0)
        entry = equations(inner.reachable) @ coordinates(largest.space) @ g.entry
        if isinstance(floats := arithmetic_of(harmless), Floating):
            entry = floats.adopt(entry)
        allowed = with_gap(allowed & preimage(entry, harmless), float(gaps.min(initial=np.inf)))
    return rescaled(allowed, np.log2(problem.scales.w).astype(int))


def _readable(basis: Array) -> Array:
    """Return a basis with as many zeros as an echelon form gives, so that single channels show as such."""
    if basis.shape[1] == 0:
        return basis
    pivots = np.sort(scipy.linalg.qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]])
    echelon = np.linalg.solve(basis[pivots].T, basis.T).T
    return np.where(np.abs(echelon) > ROUNDING, echelon, 0.0)


def _along(plant: Plant, directions: Array) -> Plant:
    """Return the plant whose disturbances are these combinations of the present ones."""
    labels = distinct(tuple(formatting.combination(column, plant.disturbances) for column in directions.T))
    changed = {name: getattr(plant, name) @ directions for name in ("Bw", "Dzw", "Dyw")}
    return plant.replace(**changed, disturbances=labels)


def _part(plant: Plant, question: Question, directions: Array, largest: bool) -> Part:
    reduced = _along(plant, directions)
    design = question.design(reduced) if directions.shape[1] else None
    if design is not None and design.controller is None:
        directions, reduced = directions[:, :0], _along(plant, directions[:, :0])
        largest, design = _beyond_help(design), None
    return Part(
        regulated=plant.regulated,
        directions=directions,
        labels=reduced.disturbances,
        design=design,
        proved_largest=largest,
    )


def _beyond_help(design: Design) -> bool:
    """Tell whether the obstacle is a mode of the plant, which no choice of disturbances removes."""
    return any(
        c.holds is False and c.name in ("stabilizable", "detectable", "plant_stable")
        for c in design.conditions
    )


def _greedy(plant: Plant, question: Question, candidates: Array) -> tuple[Array, bool]:
    """Keep each candidate direction that the sensors can still handle, and tell whether no other set is larger.

    Disturbances that can each be rejected may confuse the sensors when they come together, so with
    measurement feedback there may be several maximal sets.
    """

    def holds(directions: Array) -> bool | None:
        return question.holds(question.problem(_along(plant, directions)))

    if not question.connection.measured or holds(candidates):
        return candidates, True
    alone = [holds(column[:, None]) for column in candidates.T]
    kept: list[int] = []
    for index in (index for index, works in enumerate(alone) if works):
        if not kept or holds(candidates[:, [*kept, index]]):
            kept.append(index)
    return candidates[:, kept], len(kept) == sum(works is not False for works in alone)


def rejectable(plant: Plant, question: Question) -> Part:
    """Return the largest set of disturbance directions that can be kept out of all of z."""
    bound = _upper_bound(question.problem(plant), question)
    basis = _readable(bound.basis)
    channels = np.eye(len(basis))[:, _members(basis)]
    along_basis, complete = _greedy(plant, question, basis)
    directions = max((along_basis, _greedy(plant, question, channels)[0]), key=lambda d: d.shape[1])
    # A combination of directions that fail one by one may still work, unless there is only one.
    largest = directions.shape[1] == bound.dim or (bound.dim == 1 and complete)
    return _part(plant, question, directions, largest and bound.gap >= CLEAR)


def protectable(plant: Plant, question: Question, output: int) -> Part:
    """Return the disturbance channels that can be kept out of one output together."""
    plant = plant.select(regulated=[output])
    bound = _upper_bound(question.problem(plant), question)
    channels = np.eye(len(plant.disturbances))[:, _members(_readable(bound.basis))]
    directions, largest = _greedy(plant, question, channels)
    return _part(plant, question, directions, largest and bound.gap >= CLEAR)


def _members(echelon: Array) -> list[int]:
    """Return the channels that lie in the span of an echelon basis."""
    return [int(column.argmax()) for column in np.abs(echelon.T) if np.count_nonzero(column > CONVERGED) == 1]
