"""The plant: a linear system with controls, disturbances, regulated outputs and measurements."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from geodec.errors import InputError
from geodec.model import arrays, descriptor, formatting
from geodec.model.arrays import Array, Record, SampleTime, count
from geodec.model.system import System

MATRICES = {
    "A": ("states", "states"),
    "Bu": ("states", "controls"),
    "Bw": ("states", "disturbances"),
    "Cz": ("regulated", "states"),
    "Dzu": ("regulated", "controls"),
    "Dzw": ("regulated", "disturbances"),
    "Cy": ("measurements", "states"),
    "Dyu": ("measurements", "controls"),
    "Dyw": ("measurements", "disturbances"),
}
"""The signals that index the rows and the columns of each matrix."""

SIGNALS = {"states": "x", "controls": "u", "disturbances": "w", "regulated": "z", "measurements": "y"}


class BasePlant(Record, formatting.Printable):
    """What time-invariant and periodic plants share: their five groups of named signals."""

    dt: SampleTime
    states: tuple[str, ...]

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.states)

    def _label(self, sizes: Sequence[int], names: Sequence[object], units: object, title: object) -> None:
        """Set the names of the signals, whose groups come in the order of `SIGNALS`, the units and the title."""
        for (group, letter), size, given in zip(SIGNALS.items(), sizes, names, strict=True):
            self._set(**{group: arrays.signal_names(group, given, size, letter)})
        units = {} if units is None else units
        if not isinstance(units, Mapping) or not all(isinstance(unit, str) for unit in units.values()):
            raise InputError("units must map signal names to strings")
        if unknown := set(units) - {name for group in SIGNALS for name in getattr(self, group)}:
            raise InputError(f"units names {min(map(str, unknown))!r:.40}, which is no signal of the plant")
        self._set(units=dict(units), name=valid_title(title))

    def _with_units(self, units: Mapping[str, str]) -> Self:
        """Give a new plant those of `units` whose signals it has."""
        kept = {name for group in SIGNALS for name in getattr(self, group)}
        self._set(units={name: unit for name, unit in units.items() if name in kept})
        return self

    def _selected(self, chosen: Mapping[str, list[int]]) -> Self:
        """Return the plant with only these signals of each group that is mentioned."""
        values = self._fields()
        index = {group: chosen.get(group, list(range(len(values[group])))) for group in SIGNALS}

        def cut(name: str, matrices: Any) -> Array:
            rows, columns = MATRICES[name]
            return np.asarray(matrices)[..., index[rows], :][..., index[columns]]

        values |= {name: cut(name, values[name]) for name in MATRICES if values.get(name) is not None}
        values |= {group: [values[group][i] for i in index[group]] for group in chosen}
        if "uncertain" in values:
            values["uncertain"] = {name: cut(name, terms) for name, terms in values["uncertain"].items()}
        units = values.pop("units")
        return type(self)(**values)._with_units(units)

    def _path(self, source: str, target: str) -> dict[str, Any]:
        """Return the arguments for the system from `source` to `target`. A periodic plant has no D."""
        if source not in ("u", "w") or target not in ("z", "y"):
            raise InputError(f'a path leads from "u" or "w" to "z" or "y", not from {source!r} to {target!r}')
        outputs, inputs = (getattr(self, group) for group in MATRICES[f"D{target}{source}"])
        A, B, C, D = (
            getattr(self, name, None) for name in ("A", f"B{source}", f"C{target}", f"D{target}{source}")
        )
        return {"A": A, "B": B, "C": C, "D": D, "dt": self.dt, "inputs": inputs, "outputs": outputs}

    def _summary(self, *more: str) -> str:
        first = "state" if getattr(self, "E", None) is None else "descriptor variable"
        nouns = (first, "control", "disturbance", "regulated output", "measurement")
        sizes = [count(len(getattr(self, group)), noun) for group, noun in zip(SIGNALS, nouns, strict=True)]
        return f"{', '.join([*sizes, *more])}; {formatting.time_domain(self.dt)}"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Plant(BasePlant):
    """A linear plant::

        x' = A x  + Bu u  + Bw w
        z  = Cz x + Dzu u + Dzw w      regulated output: must not feel w
        y  = Cy x + Dyu u + Dyw w      measurement

    Parameters
    ----------
    A, Bu, Bw, Cz
        Real matrices. A plant that is only to be observed needs neither Bu nor Cz, and designs that need u or z
        say so. An empty matrix, in contrast, states that there are no such signals, and every design takes it.
    Cy
        The sensors. Without them the attribute has no rows, and designs that need y say so.
    Dzu, Dzw, Dyu, Dyw
        Feedthrough terms; zero when left out.
    dt
        0 for continuous time, where x' is dx/dt; a sample time or True for discrete time.
    states, controls, disturbances, regulated, measurements
        Signal names, which results use; by default x1, u1, w1, z1, y1 and so on.
    units
        The unit of each signal that has one, by name. Units are labels and change no number.
    name
        A title for reports.
    E
        The square matrix of a descriptor plant E x' = A x + Bu u + Bw w, which may be singular. The attribute is
        None for the identity.
    """

    A: Array
    Bu: Array
    Bw: Array
    Cz: Array
    Dzu: Array
    Dzw: Array
    Cy: Array
    Dyu: Array
    Dyw: Array
    dt: SampleTime
    states: tuple[str, ...]
    controls: tuple[str, ...]
    disturbances: tuple[str, ...]
    regulated: tuple[str, ...]
    measurements: tuple[str, ...]
    units: dict[str, str]
    name: str
    E: Array | None

    # Which of Bu and Cz were not given. Their attributes are empty, so `dataclasses.replace` must pass this on.
    if TYPE_CHECKING:
        _left_out: frozenset[str] = frozenset()
    else:
        _left_out: InitVar[frozenset[str]] = frozenset()

    def __init__(
        self,
        A: ArrayLike,
        Bu: ArrayLike | None = None,
        Bw: ArrayLike | None = None,
        Cz: ArrayLike | None = None,
        Cy: ArrayLike | None = None,
        *,
        Dzu: ArrayLike | None = None,
        Dzw: ArrayLike | None = None,
        Dyu: ArrayLike | None = None,
        Dyw: ArrayLike | None = None,
        dt: SampleTime = 0,
        states: Sequence[str] | None = None,
        controls: Sequence[str] | None = None,
        disturbances: Sequence[str] | None = None,
        regulated: Sequence[str] | None = None,
        measurements: Sequence[str] | None = None,
        units: Mapping[str, str] | None = None,
        name: str = "",
        E: ArrayLike | None = None,
        _left_out: frozenset[str] = frozenset(),
    ) -> None:
        if Bw is None or (Cz is None and Cy is None):
            raise InputError("a plant needs a disturbance matrix Bw, and an output: Cz, Cy or both")
        self._set(A=arrays.square_matrix("A", A), dt=arrays.sample_time(dt))
        n, why = len(self.A), ", one per state"
        self._set(
            E=arrays.mass_matrix(E, n),
            Bu=arrays.matrix("Bu", [] if Bu is None else Bu, rows=n, why=why),
            Bw=arrays.matrix("Bw", Bw, rows=n, why=why),
            Cz=arrays.matrix("Cz", [] if Cz is None else Cz, columns=n, why=why),
            Cy=arrays.matrix("Cy", [] if Cy is None else Cy, columns=n, why=why),
        )
        absent = _left_out | {label for label, value in (("Bu", Bu), ("Cz", Cz)) if value is None}
        self._set(_left_out=frozenset(label for label in absent if not getattr(self, label).size))
        for label in ("A", "Bu", "Bw", "Cz", "Cy"):
            if 0 < np.abs(getattr(self, label)).max(initial=0.0) < 1 / arrays.LARGEST_ENTRY:
                raise InputError(f"all of {label} is below {1 / arrays.LARGEST_ENTRY:g}; choose other units")
        for label, value in (("Dzu", Dzu), ("Dzw", Dzw), ("Dyu", Dyu), ("Dyw", Dyw)):
            left, right = "C" + label[1], "B" + label[2]
            shape = len(getattr(self, left)), getattr(self, right).shape[1]
            self._set(**{label: arrays.feedthrough(label, value, *shape, f", to match {left} and {right}")})
        sizes = n, self.Bu.shape[1], self.Bw.shape[1], len(self.Cz), len(self.Cy)
        self._label(sizes, (states, controls, disturbances, regulated, measurements), units, name)

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | dict.fromkeys(self._left_out)

    def _leaving_out(self, names: frozenset[str]) -> Plant:
        """Let a plant that is made from another lack the same matrices."""
        return self.replace(**dict.fromkeys(names)) if names else self

    def replace(self, **changes: Any) -> Plant:
        """Return a copy with other values for the given arguments.

        Where a new matrix changes the number of signals in a group, the group's names, units and
        feedthrough terms start afresh unless they are given too.
        """
        values = self._fields()
        if unknown := set(changes) - set(values):
            raise InputError(f"a plant has no field {min(unknown)!r}")
        bare = Plant(**{name: changes.get(name, values[name]) for name in ("A", "Bu", "Bw", "Cz", "Cy")})
        for group in SIGNALS:
            if len(getattr(bare, group)) != len(values[group]):
                stale = [name for name, axes in MATRICES.items() if name[0] == "D" and group in axes]
                values.update(dict.fromkeys([group, *stale]))
        plant = Plant(**{**values, "units": None, **changes})
        return plant if "units" in changes else plant._with_units(self.units)

    def select(self, **channels: Sequence[str | int]) -> Plant:
        """Keep only some `controls`, `disturbances`, `regulated` or `measurements`, by name or index."""
        chosen = {}
        for group, signals in channels.items():
            if group not in SIGNALS or group == "states":
                raise InputError(
                    f"select takes controls, disturbances, regulated and measurements, not {group}"
                )
            chosen[group] = signal_indices(group, signals, getattr(self, group))
        return self._selected(chosen)

    def state_space(self) -> Plant:
        """Return a descriptor plant as one without E, with the same transfer matrix. See `System.state_space`."""
        return self if self.E is None else descriptor.state_space(self)._leaving_out(self._left_out)

    def weighted(self, *, w: object = None, z: object = None) -> Plant:
        """Return the plant with weights on its disturbances and on its regulated outputs.

        If a controller gives this plant the closed loop T, it gives the new one Wz T Ww.

        Parameters
        ----------
        w, z
            The weights Ww and Wz. Each is a number or a one-by-one filter, which applies to every signal; a
            list with one of those for each signal; a dict of them by name or index, in which a signal that is
            left out has the weight 1; or a matrix or a larger filter, which mixes the signals. A filter is a
            `System`, a tuple (A, B, C, D), or a model of python-control or SciPy. It must be proper, stable
            and in the plant's time domain.

        Returns
        -------
        Plant
            Its states are the plant's, then those of Ww, then those of Wz. A signal that is weighted on its
            own keeps its name but loses its unit. The controls and the measurements stay as they are.

        Example
        -------
        >>> import geodec as gd
        >>> plant = gd.Plant([[-1]], [1], [1], [1], disturbances=["inflow"], regulated=["level"])
        >>> slow = gd.System([[-0.1]], [0.1], [1])
        >>> plant.weighted(w={"inflow": slow}, z=10).states
        ('x1', 'inflow_weight')
        """
        from geodec.model import weights  # That module needs this class.

        with_z = self.replace(Cz=self.Cz)  # Weights on w go through the dual.
        return weights.weighted(with_z, w, z)._leaving_out(self._left_out)

    def sampled(self, dt: float, delays: Mapping[Any, float] | ArrayLike | None = None) -> Plant:
        """Return the exact model at the samples, for controls and disturbances that are held in between.

        Parameters
        ----------
        dt
            The sample time. A discrete plant takes its own, and delays of whole steps.
        delays
            Dead times, in the plant's unit of time. In a dict, a signal's name delays that signal, and a pair
            (output, input) one entry of the transfer matrix; along a path they add up. A name that a regulated
            output and a measurement share means both, while "z:name" or "y:name" means one; so do "u:" and "w:".
            A matrix has a delay for each entry. Its rows are the regulated outputs and then the other
            measurements, and its columns the controls and then the disturbances.

        Returns
        -------
        Plant
            Its states are the plant's, then a shift register for each delayed input, then one for each delayed
            output. Where delays for single entries cannot be had with the plant's states, its modes replace them.

        Example
        -------
        >>> import geodec as gd
        >>> tank = gd.Plant([[0]], [1], [1], [1], states=["level"], controls=["pump"])
        >>> sampled = tank.sampled(0.1, delays={"pump": 0.15})
        >>> sampled.states
        ('level', 'pump_delay1', 'pump_delay2')
        >>> sampled.A[0].tolist()
        [1.0, 0.05, 0.05]
        """
        from geodec.model.sampling import hold  # That module needs this class.

        return hold.sampled(self.state_space(), dt, delays)._leaving_out(self._left_out)

    def previewed(self, steps: int | Mapping[str, int]) -> Plant:
        """Return the discrete plant whose controller learns of w this many steps early.

        Its disturbance is w as it is announced, and reaches the plant through a delay line. The announcement is
        added to the measurements, if the plant has any. `steps` may be a dict by name, for some disturbances only.
        With 0, w is measured as it arrives. The line's states follow the plant's, with names like `load_ahead0`.
        """
        from geodec.model import preview

        return preview.previewed(self, steps)._leaving_out(self._left_out)

    def path(self, source: str = "u", target: str = "z") -> System:
        """Return the open-loop system from `source`, "u" or "w", to `target`, "z" or "y"."""
        return System(**self._path(source, target), states=self.states, E=self.E)

    def dual(self) -> Plant:
        """Return the transposed plant, in which u and y trade places, and so do w and z."""
        if "Cz" in self._left_out:
            raise InputError(
                "the dual needs the regulated output z as its disturbance, but the plant has no Cz"
            )
        return Plant(
            *(self.A.T, self.Cy.T, self.Cz.T, self.Bw.T, self.Bu.T),
            Dzu=self.Dyw.T,
            Dzw=self.Dzw.T,
            Dyu=self.Dyu.T,
            Dyw=self.Dzu.T,
            dt=self.dt,
            states=self.states,
            controls=self.measurements,
            disturbances=self.regulated,
            regulated=self.disturbances,
            measurements=self.controls,
            units=self.units,
            name=self.name,
            E=None if self.E is None else self.E.T,
        )

    def __repr__(self) -> str:
        return f"<Plant{f' {self.name!r}' if self.name else ''}: {self._summary()}>"


def plant_matrix(plant: Plant) -> Array:
    """Lay out a plant as one system, with the inputs [u; w] and the outputs [z; y]."""
    p = plant
    return np.block([[p.A, p.Bu, p.Bw], [p.Cz, p.Dzu, p.Dzw], [p.Cy, p.Dyu, p.Dyw]])


def with_matrix(plant: Plant, system: Array, **changes: Any) -> Plant:
    """Return the plant with the nine blocks of `system`, and any other `changes`. This undoes `plant_matrix`."""
    n = len(changes.get("states", plant.states))
    bands = np.vsplit(system, [n, n + len(plant.regulated)])
    blocks = (block for band in bands for block in np.hsplit(band, [n, n + len(plant.controls)]))
    return plant.replace(**dict(zip(MATRICES, blocks, strict=True)), **changes)


def signal_indices(group: str, chosen: Sequence[str | int] | str | int, names: Sequence[str]) -> list[int]:
    """Resolve signals, each given by its name or its index from 0, to indices."""
    indices = []
    for item in [chosen] if isinstance(chosen, str | int | np.integer) else chosen:
        if isinstance(item, str) and item in names:
            indices.append(names.index(item))
        elif isinstance(item, int | np.integer) and not isinstance(item, bool) and 0 <= item < len(names):
            indices.append(int(item))
        else:
            raise InputError(f"{group}: {item!r:.40} is none of {formatting.listing(names) or 'its signals'}")
    return indices


def valid_title(name: object) -> str:
    if not isinstance(name, str):
        raise InputError("name must be a string")
    return name
