"""Fit a plant with all the sensors and actuators that the user would consider."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geodec.advice.buildable import unbuildable
from geodec.advice.hardware import Catalogue
from geodec.advice.question import Question
from geodec.designs.physics import Physics, looks_sampled
from geodec.engine.data import Numerics
from geodec.engine.descriptor.forms import plant_form
from geodec.errors import InputError
from geodec.model import arrays
from geodec.model.arrays import Array
from geodec.model.plant import Plant, signal_indices
from geodec.model.wiring import STATE, distinct, measuring

Candidates: TypeAlias = Sequence[str] | Mapping[str, ArrayLike]
"""Names of single signals, or a vector for each named candidate."""


def _vectors(
    what: str, given: Candidates, signals: tuple[str, ...], lengths: tuple[int, ...]
) -> dict[str, Array]:
    if not isinstance(given, Mapping):
        return {signals[i]: np.eye(1, len(signals), i)[0] for i in signal_indices(what, given, signals)}
    vectors = {
        str(name): arrays.real_array(f"{what}[{name!r}]", value).ravel() for name, value in given.items()
    }
    for name, vector in vectors.items():
        if len(vector) not in lengths:
            wanted = " or ".join(map(str, dict.fromkeys(lengths)))
            raise InputError(f"{what}[{name!r:.40}] has {len(vector)} entries but must have {wanted}")
    return {name: np.pad(vector, (0, len(signals) - len(vector))) for name, vector in vectors.items()}


def on_the_states(
    plant: Plant,
    states: tuple[str, ...],
    numerics: Numerics,
    sensors: Candidates | None,
    actuators: Candidates | None,
) -> tuple[Candidates | None, Candidates | None, Numerics]:
    """Rewrite candidates for a descriptor plant as candidates for its state-space form, which has these `states`.

    A sensor reads the variables, and an actuator's vector enters the equations. A state's name stays as it is. The
    numerics that come back know the derived entries of the plant and of the candidates.
    """
    (n, q), on_form = plant.Bw.shape, set(distinct(states, plant.disturbances))
    rows, columns = {}, {}
    if sensors is not None and (isinstance(sensors, Mapping) or not set(sensors) <= on_form):
        rows = _vectors("sensors", sensors, distinct(plant.states, plant.disturbances), (n, n + q))
    if isinstance(actuators, Mapping):
        columns = _vectors("actuators", actuators, plant.states, (n,))
    pushing = np.reshape(list(columns.values()), (len(columns), n)).T
    form = plant_form(_fitted(plant, rows, tuple(columns), pushing), numerics).found
    fitted, m, k = form.model, len(plant.controls), len(plant.measurements)
    _require_no_feedthrough("sensors", rows, fitted.Dyu[k:])
    _require_no_feedthrough("actuators", columns, np.vstack([fitted.Dzu, fitted.Dyu])[:, m:].T)
    sensors = dict(zip(rows, np.hstack([fitted.Cy, fitted.Dyw])[k:], strict=True)) or sensors
    return sensors, dict(zip(columns, fitted.Bu.T[m:], strict=True)) or actuators, form.numerics


def _fitted(plant: Plant, rows: dict[str, Array], actuators: tuple[str, ...], pushing: Array) -> Plant:
    """Return the plant with further sensors, as rows over [x; w], and further actuators."""
    n, q = plant.Bw.shape
    sensing = np.reshape(list(rows.values()), (len(rows), n + q))
    return plant.replace(
        Bu=np.hstack([plant.Bu, pushing]),
        Dzu=np.pad(plant.Dzu, ((0, 0), (0, len(actuators)))),
        Cy=np.vstack([plant.Cy, sensing[:, :n]]),
        Dyw=np.vstack([plant.Dyw, sensing[:, n:]]),
        Dyu=np.pad(plant.Dyu, ((0, len(rows)), (0, len(actuators)))),
        controls=distinct(plant.controls, actuators),
        measurements=distinct(plant.measurements, tuple(rows)),
    )


def _require_no_feedthrough(what: str, names: Iterable[str], rows: Array) -> None:
    for name, row in zip(names, rows, strict=True):
        if row.any():
            raise InputError(
                f"{what}[{name!r:.40}] gives a direct path from a control to an output, through the algebraic "
                "equations; add it to the plant itself"
            )


def _pushes(plant: Plant) -> Array:
    """Return for each state the column of Bu that an input into its equation has.

    Behind a sampled plant that equation is continuous, and the input is held, so it moves other states within the
    sample. A unit vector would be an impulse.
    """
    columns = np.eye(plant.order)
    if looks_sampled(plant) and (physics := Physics.behind(plant)):
        columns[:, physics.lines.physical] = plant.dt * physics.held_inputs()
    return columns


def catalogue(
    plant: Plant, question: Question, sensors: Candidates | None, actuators: Candidates | None
) -> Catalogue:
    (n, q), wired = plant.Bw.shape, question.connection
    signals = distinct(plant.states, plant.disturbances)
    default = () if wired.knows_w else signals if wired.measured else signals[n:]
    rows = _vectors("sensors", default if sensors is None else sensors, signals, (n, n + q))
    columns = _vectors("actuators", plant.states if actuators is None else actuators, plant.states, (n,))
    single_states = not isinstance(actuators, Mapping)
    suspects = unbuildable(plant) if single_states and columns else {}
    doubts = {index: suspects[name] for index, name in enumerate(columns) if name in suspects}
    if rows and wired.knows_w:
        raise InputError(f"sensors cannot help with using={wired.name!r}, which reads w already")
    if question.connection is STATE:
        plant = measuring(plant, plant.states)
    pushing = np.array(list(columns.values())).reshape(len(columns), n).T
    if single_states and columns:
        pushing = _pushes(plant) @ pushing
    fitted = _fitted(plant, rows, tuple(columns), pushing)
    return Catalogue(fitted, question, len(columns), len(rows), single_states, doubts)
