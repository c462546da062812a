"""Weights on the disturbances and on the regulated outputs of a plant.

    new w --> [weight on w] --> [plant] --> [weight on z] --> new z

Whatever form a weight is given in, it is first read as one system. A weight on w is a weight on z of the
transposed plant, so the series connection is written once.
"""

from __future__ import annotations

import functools
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from geodec.errors import InputError
from geodec.model import formatting
from geodec.model.arrays import NEGLIGIBLE, Array, SampleTime, count, real_array
from geodec.model.plant import SIGNALS, Plant, signal_indices
from geodec.model.region import Domain, Region
from geodec.model.system import System
from geodec.model.wiring import distinct

_DEFAULT_NAME = re.compile(r"(sys\[\d+\]_)*[uxy](\d+|\[\d+\])")
"""The names that geodec and python-control give to the signals of a system when the user gives none."""


@functools.singledispatch
def as_filter(model: object) -> System:
    """Return a model as a `System`. `geodec.io` registers the conversion, since it knows the model types."""
    raise NotImplementedError("importing geodec.io registers the conversion of models")


def weighted(plant: Plant, w: object, z: object) -> Plant:
    """Return the plant in series with the weights. `Plant.weighted` describes them."""
    if w is not None:
        weight = WeightReader("w", plant.disturbances, plant.dt, drives=True).read(w)
        plant = in_series(plant.dual(), weight.dual(), "w").dual()
    if z is not None:
        plant = in_series(plant, WeightReader("z", plant.regulated, plant.dt).read(z), "z")
    return plant


@dataclass(frozen=True)
class WeightReader:
    """Reads the weight on one group of signals, or says what is wrong with it.

    Attributes
    ----------
    argument
        The name under which the user gave the weight.
    signals, dt
        The names of the signals, and the plant's sample time.
    drives
        Whether the signals are the weight's outputs, as the disturbances are. Otherwise they are its inputs.
    """

    argument: str
    signals: tuple[str, ...]
    dt: SampleTime
    drives: bool = False

    @property
    def _label(self) -> str:
        return f"the weight {self.argument}"

    @property
    def _expected(self) -> str:
        return f"{count(len(self.signals), 'signal')} ({formatting.listing(self.signals)})"

    def read(self, given: Any) -> System:
        """Return the weight as one stable system in the plant's time domain, with its states named."""
        if isinstance(given, np.ndarray) and given.dtype == object:
            given = given.tolist()
        if _lists_matrices(given):
            given = tuple(given)
        self._refuse_ambiguity(given)
        if isinstance(given, Mapping):
            return self._one_per_signal(self._in_order(given))
        if _is_model(given):
            weight = self._filter(self._label, given)
        elif isinstance(given, list | tuple) and any(item is None or _is_model(item) for item in given):
            return self._one_per_signal(given)
        elif isinstance(given, list | tuple) and any(map(_holds_model, given)):
            raise InputError(
                f"{self._label} is a nested list of filters; join them in one model, as control.combine_tf does"
            )
        else:
            gain = real_array(self._label, given)
            if gain.ndim > 2:
                raise InputError(
                    f"{self._label} has {gain.ndim} dimensions; give a filter as a tuple (A, B, C, D), not a list"
                )
            if gain.ndim == 1:
                return self._one_per_signal(gain.tolist())
            weight = System.gain(gain)
        if weight.D.shape == (1, 1):
            return self._diagonal([weight] * len(self.signals))
        self._require_fit(weight)
        names = {"inputs": weight.inputs, "outputs": weight.outputs}
        states = _state_names(self.argument, weight)
        return System(weight.A, weight.B, weight.C, weight.D, self.dt, states=states, **names)

    def _refuse_ambiguity(self, given: object) -> None:
        """Refuse the tuples that could be meant both as a filter and as constants."""
        if not isinstance(given, list | tuple):
            return
        size = len(self.signals)
        is_matrix = len(given) == size > 0 and all(_is_scalar_quadruple(row, size) for row in given)
        if is_matrix or _is_scalar_quadruple(given, size):
            raise InputError(
                f"in {self._label}, a tuple of {size} numbers could be one for each signal or the matrices "
                "of a filter; write constants as a list, and a filter as a geodec.System"
            )
        is_pair = isinstance(given, tuple) and len(given) == 2 and not any(map(_is_model, given))
        if is_pair and any(isinstance(item, list | tuple | np.ndarray) for item in given):
            raise InputError(
                f"{self._label} could be a matrix or a pair (numerator, denominator); write a matrix as a "
                "list, and a transfer function with control.tf or scipy.signal.TransferFunction"
            )

    def _in_order(self, given: Mapping[Any, Any]) -> list[Any]:
        """Return the entries of a dict in the order of the signals, with None for those that it leaves out."""
        indices = signal_indices(self._label, list(given), self.signals)
        for index in indices:
            if indices.count(index) > 1:
                raise InputError(f"{self._label} gives {self.signals[index]!r} both by name and by index")
        entries = dict(zip(indices, given.values(), strict=True))
        return [entries.get(index) for index in range(len(self.signals))]

    def _one_per_signal(self, entries: Sequence[Any]) -> System:
        if len(entries) != len(self.signals):
            raise InputError(f"{self._label} lists {count(len(entries), 'weight')} for {self._expected}")
        return self._diagonal(list(map(self._entry, self.signals, entries)))

    def _entry(self, signal: str, given: object) -> System:
        """Read the weight on one signal."""
        label = f"{self._label} on {signal!r}"
        if _is_model(given):
            weight = self._filter(label, given)
            if weight.D.shape != (1, 1):
                raise InputError(
                    f"{label} has {count(len(weight.inputs), 'input')} and "
                    f"{count(len(weight.outputs), 'output')}, but the weight on one signal has one of each"
                )
            return weight
        gain = real_array(label, 1.0 if given is None else given)
        if gain.size != 1:
            raise InputError(f"{label} must be one number or a filter, not {count(gain.size, 'number')}")
        return System.gain(gain.item())

    def _diagonal(self, weights: Sequence[System]) -> System:
        names = (_state_names(signal, weight) for signal, weight in zip(self.signals, weights, strict=True))
        return System(*side_by_side(weights), self.dt, states=distinct(*names))

    def _filter(self, label: str, model: object) -> System:
        """Convert a model, and make sure that it is stable and in the plant's time domain."""
        try:
            weight = as_filter(model)
        except InputError as error:
            read_as = ", read as the matrices (A, B, C, D) of a filter" if isinstance(model, tuple) else ""
            raise InputError(f"{label}{read_as}: {error}") from None
        if weight.E is not None:
            raise InputError(
                f"{label}: the filter has a matrix E, or is not proper; it needs at least as many poles as zeros"
            )
        # A gain is the same in every time domain, and a tuple states none.
        if weight.order and not isinstance(model, tuple):
            _require_time_domain(label, weight.dt, self.dt)
        poles = weight.poles()
        margins = NEGLIGIBLE * np.abs(poles) + _rounding_of_poles(weight.A)
        lasting = poles[Domain(Region(), self.dt).depth(poles) <= margins]
        if len(lasting):
            hidden = "no control can move" if self.drives else "no sensor can see"
            example = "1/(z - 0.999) for 1/(z - 1)" if self.dt else "1/(s + 0.001) for 1/s"
            raise InputError(
                f"{label} is not stable in {formatting.time_domain(self.dt)}: it has "
                f"{'a pole' if len(lasting) == 1 else 'poles'} at {formatting.modes(lasting)}, and {hidden} the "
                f"poles of this weight. Move them into the stable region, as in {example}"
            )
        return weight

    def _require_fit(self, weight: System) -> None:
        """Refuse a matrix or a filter whose side towards the plant does not match the signals."""
        facing = weight.outputs if self.drives else weight.inputs
        nouns = ("row", "output") if self.drives else ("column", "input")
        noun = nouns[weight.order > 0]
        if len(facing) != len(self.signals):
            raise InputError(f"{self._label} has {count(len(facing), noun)} for {self._expected}")
        if _are_chosen(facing) and facing != self.signals and set(facing) == set(self.signals):
            raise InputError(
                f"{self._label} has the {nouns[1]}s {formatting.listing(facing)}, but the plant has these "
                f"signals in the order {formatting.listing(self.signals)}"
            )


def _is_constant(value: object) -> bool:
    """Tell whether a value is meant as numbers, rightly or not."""
    is_array = hasattr(value, "__array__") or hasattr(value, "toarray")
    return is_array or isinstance(value, numbers.Number | Sequence)


def _is_quadruple(value: object) -> bool:
    """Tell whether a value is a tuple (A, B, C) or (A, B, C, D), whose D may be None."""
    if not isinstance(value, tuple) or len(value) not in (3, 4):
        return False
    return all(map(_is_constant, value[:3])) and not any(map(_is_model, value))


def _is_scalar_quadruple(value: Any, size: int) -> bool:
    """Tell whether a value is such a tuple of `size` entries, none of which is written as a matrix."""
    is_sized = _is_quadruple(value) and len(value) == size
    return is_sized and all(isinstance(entry, numbers.Number | None) for entry in value)


def _is_model(value: object) -> bool:
    return _is_quadruple(value) or not (value is None or _is_constant(value))


def _holds_model(value: object) -> bool:
    return isinstance(value, list | tuple) and any(map(_is_model, value))


def _lists_matrices(value: object) -> bool:
    """Tell whether a value is a list [A, B, C] or [A, B, C, D] that cannot be one number for each signal."""
    if not (isinstance(value, list) and _is_quadruple(tuple(value))):
        return False
    try:
        shapes = [np.shape(entry) for entry in value]
    except ValueError:  # ragged, which reading it as constants reports
        return False
    return len(shapes[0]) == 2 and any(math.prod(shape) > 1 for shape in shapes)


def _rounding_of_poles(A: Array) -> float:
    """Return about how far rounding moves a pole, which can put an integrator just inside the stable region."""
    if not len(A):
        return 0.0
    balanced, _ = scipy.linalg.matrix_balance(A)
    return float(len(A) * np.finfo(float).eps * np.linalg.norm(balanced))


def _require_time_domain(label: str, own: SampleTime, dt: SampleTime) -> None:
    unstated = (own is True and dt) or (dt is True and own)
    if unstated or np.isclose(own, dt, rtol=NEGLIGIBLE, atol=0):
        return
    if not dt:
        advice = "give a continuous filter, or sample the plant first"
    elif own or dt is True:
        advice = "give a filter with the plant's dt"
    else:
        advice = f'sample the filter first, as control.c2d(weight, {dt!r}, "tustin") does'
    raise InputError(
        f"{label} is in {formatting.time_domain(own)}, but the plant is in {formatting.time_domain(dt)}; {advice}"
    )


def side_by_side(weights: Sequence[System]) -> tuple[Array, Array, Array, Array]:
    """Return A, B, C and D of the block diagonal system that has these blocks."""
    A, B, C, D = (
        scipy.linalg.block_diag(np.zeros((0, 0)), *(getattr(weight, name) for weight in weights))
        for name in "ABCD"
    )
    return A, B, C, D


def _are_chosen(names: Sequence[str]) -> bool:
    """Tell whether the user chose these names of a filter's signals or states."""
    return not all(map(_DEFAULT_NAME.fullmatch, names))


def _state_names(owner: str, weight: System) -> tuple[str, ...]:
    if _are_chosen(weight.states):
        return tuple(f"{owner}_{state}" for state in weight.states)
    if weight.order == 1:
        return (f"{owner}_weight",)
    return tuple(f"{owner}_weight{index + 1}" for index in range(weight.order))


def in_series(plant: Plant, weight: System, letter: str) -> Plant:
    """Return the plant whose z has passed through `weight`. New signals are named `letter` and a number."""
    regulated = _output_names(weight, plant.regulated, letter)
    taken = (*(name for group in SIGNALS for name in getattr(plant, group)), *regulated)
    states = distinct(taken, weight.states)[len(taken) :]

    def widened(C: Array) -> Array:
        return np.hstack([C, np.zeros((len(C), weight.order))])

    result = Plant(
        A=np.vstack([widened(plant.A), np.hstack([_product(weight.B, plant.Cz), weight.A])]),
        Bu=np.vstack([plant.Bu, _product(weight.B, plant.Dzu)]),
        Bw=np.vstack([plant.Bw, _product(weight.B, plant.Dzw)]),
        Cz=np.hstack([_product(weight.D, plant.Cz), weight.C]),
        Cy=widened(plant.Cy),
        Dzu=_product(weight.D, plant.Dzu),
        Dzw=_product(weight.D, plant.Dzw),
        Dyu=plant.Dyu,
        Dyw=plant.Dyw,
        dt=plant.dt,
        states=plant.states + states,
        controls=plant.controls,
        disturbances=plant.disturbances,
        regulated=regulated,
        measurements=plant.measurements,
        name=plant.name,
    )
    # A signal keeps its unit only if it passes unchanged. Units go by name, so a namesake loses its unit too.
    changed = {
        name
        for name, C, D in zip(regulated, weight.C, weight.D, strict=True)
        if C.any()
        or name not in plant.regulated
        or not np.array_equal(D, [name == old for old in plant.regulated])
    }
    return result._with_units({name: unit for name, unit in plant.units.items() if name not in changed})


def _product(left: Array, right: Array) -> Array:
    """Multiply, and put an exact zero where a sum cancels to within its own rounding, as 3 * 0.1 - 0.3 does."""
    product = left @ right
    terms = np.count_nonzero(left, axis=1)[:, None]
    rounding = (terms + 1) * np.finfo(float).eps * (np.abs(left) @ np.abs(right))
    return np.where(np.abs(product) <= rounding, 0.0, product)


def _dependence(weight: System) -> NDArray[np.bool_]:
    """Tell for each output and each input whether a chain of nonzero entries joins them."""
    reached, links = weight.B != 0, weight.A != 0
    while not np.array_equal(further := reached | links @ reached, reached):
        reached = further
    return (weight.D != 0) | (weight.C != 0) @ reached


def _output_names(weight: System, old: tuple[str, ...], letter: str) -> tuple[str, ...]:
    """Name the weighted signals: as the filter does, or after the one signal that each stands for."""
    if _are_chosen(weight.outputs):
        return weight.outputs
    sources = _dependence(weight)
    if len(sources) == len(old) and not (sources & ~np.eye(len(old), dtype=bool)).any():
        return old
    only = [old[row.argmax()] if row.sum() == 1 else None for row in sources]
    kept = {index: name for index, name in enumerate(only) if name and only.count(name) == 1}
    numbered = tuple(f"{letter}{index + 1}" for index in range(len(sources)) if index not in kept)
    fresh = iter(distinct(tuple(kept.values()), numbered)[len(kept) :])
    return tuple(kept.get(index) or next(fresh) for index in range(len(sources)))
