"""Check an unknown-input observer."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geodec.errors import InputError
from geodec.model.arrays import Array
from geodec.model.design import Check, Condition, Witness
from geodec.model.plant import Plant
from geodec.model.region import Domain, Region
from geodec.model.results import ObserverDesign
from geodec.model.system import System
from geodec.model.wiring import distinct
from geodec.verify.decoupling import Judge
from geodec.verify.descriptor import Connected, same_loop
from geodec.verify.limits import ENTRY_ERROR, LEAK_LIMIT
from geodec.verify.response import Dynamics


def observed(plant: Plant) -> Plant:
    """Return the plant as an observer reads it. If it has no measurements, its regulated outputs stand for them."""
    if plant.measurements:
        return plant
    return plant.replace(Cy=plant.Cz, Dyu=plant.Dzu, Dyw=plant.Dzw, measurements=plant.regulated)


def estimation_plant(plant: Plant) -> Plant:
    """Pose estimation as control: a controller reads [u; y], and its output is subtracted from z."""
    n, m, q, p = plant.order, len(plant.controls), len(plant.disturbances), len(plant.regulated)
    return Plant(
        *(plant.A, np.zeros((n, p)), np.hstack([plant.Bw, plant.Bu]), plant.Cz),
        Cy=np.vstack([np.zeros((m, n)), plant.Cy]),
        Dzu=-np.eye(p),
        Dzw=np.hstack([plant.Dzw, plant.Dzu]),
        Dyw=np.block([[np.zeros((m, q)), np.eye(m)], [plant.Dyw, plant.Dyu]]),
        dt=plant.dt,
        E=plant.E,
        disturbances=distinct(plant.disturbances, plant.controls),
        regulated=[f"the error in {name}" for name in plant.regulated],
    )


def estimated(plant: Plant, design: ObserverDesign) -> Plant:
    """Return the plant with what the observer reads as its y, and what it estimates as its z."""
    if design.tracks is None or design.tracks.shape[1] != plant.order:
        raise InputError("the observer was designed for a plant with another number of states")
    plant = observed(plant)
    return plant if design.estimates is None else plant.replace(Cz=design.estimates, Dzu=None, Dzw=None)


def same_error(given: Plant, form: Plant, observer: System) -> Condition:
    """Test that the error on a descriptor plant's own matrices is that on its state-space form."""
    return same_loop(*(Connected(estimation_plant(plant), observer, "dynamic") for plant in (given, form)))


def check_observer(plant: Plant, design: ObserverDesign, domain: Domain | None) -> Check:
    """Test that the error in z feels neither w nor u, and that from any initial state it has the observer's poles."""
    observer, tracks = design.observer, design.tracks
    assert observer is not None
    if tracks is None or len(tracks) != observer.order:
        raise InputError("the observer does not say what each of its states tracks")
    posed = estimation_plant(plant)
    judge = Judge(posed)
    loop = judge.close(observer, "dynamic")
    leak = judge.leak(loop)
    decoupled = leak.condition(posed)
    statement = decoupled.statement.replace("from w to z", "from w and u to the error")
    # If the observer's state follows tracks @ x, the plant's own modes cancel out of the error.
    residual = max(
        _mismatch((tracks, plant.A), (-observer.A, tracks), (-observer.B, posed.Cy)),
        _mismatch((np.eye(len(plant.Cz)), plant.Cz), (-observer.C, tracks), (-observer.D, posed.Cy)),
    )
    witness = None if residual <= LEAK_LIMIT else Witness("The plant's own motion shows in the error.")
    forgets = Condition(
        "tracks",
        "The error depends on the observer's state error alone",
        not witness,
        LEAK_LIMIT - residual,
        witness,
    )
    own = Dynamics(observer.A, loop.dynamics)
    stable = own.stability(np.abs(own.A), domain or Domain(Region(), plant.dt), "pole of the observer")
    conditions = replace(decoupled, statement=statement), forgets, *([stable] if domain else [])
    if design.is_full_order:
        conditions += (_textbook_form(plant, observer),)
    return Check(bool(decoupled.holds) and not witness, bool(stable.holds), leak.size, own.poles, conditions)


def _textbook_form(plant: Plant, observer: System) -> Condition:
    """Test the order, and that an estimate of the state is z + H y. With `tracks`, that gives T = I - H Cy."""
    identity = np.eye(plant.order)
    is_state = np.array_equal(plant.Cz, identity) and not plant.Dzw.any()
    holds = observer.order == plant.order and (not is_state or np.array_equal(observer.C, identity))
    witness = None if holds else Witness("The observer does not have the form of a full-order one.")
    return Condition(
        "full_order",
        "The observer has a state for each of the plant's",
        holds,
        np.inf if holds else -np.inf,
        witness,
    )


def _mismatch(*products: tuple[Array, Array]) -> float:
    """Return the size of a sum of products that should vanish, relative to the largest terms of each row."""
    total = sum(left @ right for left, right in products)
    terms = sum(np.abs(left) @ np.abs(right) for left, right in products)
    rows = np.max(terms, axis=1, keepdims=True, initial=0.0)
    # A row that is all rounding errors is judged beside the largest one.
    rows = rows + ENTRY_ERROR / LEAK_LIMIT * (rows.max(initial=0.0) or 1.0)
    return float((np.abs(total) / rows).max(initial=0.0))
