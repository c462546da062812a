"""Periodic systems, and periodic plants with uncertain parameters. Steps count from 0."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geodec.errors import InputError
from geodec.model import arrays, formatting
from geodec.model.arrays import Array, Record, SampleTime, count
from geodec.model.plant import MATRICES, SIGNALS, valid_title, valid_units
from geodec.periodic import sequences
from geodec.periodic.sequences import Matrices

PerStep: TypeAlias = ArrayLike | Sequence[ArrayLike]
"""A list of matrices, one per step, or a single matrix that holds at every step."""

PLANT_MATRICES = ("A", "Bu", "Bw", "Cz", "Cy")
PRINTED_STEPS = 8


@dataclass(frozen=True, eq=False, init=False, repr=False)
class System(Record, formatting.Printable):
    """The periodic system x(k+1) = A[k] x(k) + B[k] u(k), y(k) = C[k] x(k) + D[k] u(k).

    Parameters
    ----------
    A, B, C, D
        Each a list of real matrices, one per step, or one matrix that holds at every step. A missing D
        is zero. The number of states may vary: A[k] has a column for each state at step k, and a row
        for each state at step k + 1. `System.gain` makes a system with no states.
    dt
        The length of one step, or True to leave it unstated.
    inputs, outputs, states
        Signal names; by default u1, y1, x1 and so on. A step with fewer states uses the first names.
    name
        A title for reports.
    """

    A: Matrices
    B: Matrices
    C: Matrices
    D: Matrices
    dt: SampleTime
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    states: tuple[str, ...]
    name: str

    def __init__(
        self,
        A: PerStep,
        B: PerStep,
        C: PerStep,
        D: PerStep | None = None,
        dt: SampleTime = True,
        *,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        states: Sequence[str] | None = None,
        name: str = "",
    ) -> None:
        a, b, c, d = map(sequences.split, (A, B, C, D))
        period = sequences.common_period({"A": a, "B": b, "C": c, "D": d})
        now = sequences.state_sizes(a, period)
        then = [*now[1:], now[0]]
        why = ", with a column for each row of the A before it" if len(a) > 1 else ", a square matrix"
        self._set(A=sequences.shaped("A", a, list(zip(then, now, strict=True)), why))
        m, p = sequences.input_count("B", b, now), sequences.output_count("C", c, now)
        if m is None or p is None:
            p, m = _gain_shape(b[0], c[0], d)
        self._set(
            B=sequences.shaped("B", b, [(n, m) for n in then], ", next states by inputs"),
            C=sequences.shaped("C", c, [(p, n) for n in now], ", outputs by states"),
            D=sequences.shaped("D", d, [(p, m)] * period, ", outputs by inputs", arrays.feedthrough),
            dt=sequences.step_time(dt),
            inputs=arrays.signal_names("inputs", inputs, m, "u"),
            outputs=arrays.signal_names("outputs", outputs, p, "y"),
            states=arrays.signal_names("states", states, max(now), "x"),
            name=valid_title(name),
        )

    @classmethod
    def gain(
        cls,
        D: PerStep,
        dt: SampleTime = True,
        *,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
    ) -> System:
        """Return the system y(k) = D[k] u(k), which has no states."""
        return cls([], [], [], D, dt, inputs=inputs, outputs=outputs)

    @property
    def period(self) -> int:
        """The number of steps after which the matrices repeat."""
        return len(self.A)

    @property
    def orders(self) -> tuple[int, ...]:
        """The number of states at each step."""
        return tuple(matrix.shape[1] for matrix in self.A)

    @property
    def order(self) -> int:
        """The largest number of states at any step."""
        return len(self.states)

    def simulate(self, u: ArrayLike, *, x0: ArrayLike | None = None, start: int = 0) -> Array:
        """Return the outputs for the inputs `u`, each one row per step, from state `x0` at step `start`."""
        samples = arrays.matrix("u", u, columns=len(self.inputs), why=", one per input")
        start = sequences.step_index(start, self.period, "start")
        n = self.A[start].shape[1]
        why = f", one row per state at step {start}"
        state = np.zeros(n) if x0 is None else arrays.matrix("x0", np.ravel(x0), n, 1, why)[:, 0]
        outputs = np.empty((len(samples), len(self.outputs)))
        for index, sample in enumerate(samples):
            k = (start + index) % self.period
            outputs[index] = self.C[k] @ state + self.D[k] @ sample
            state = self.A[k] @ state + self.B[k] @ sample
        return outputs

    def _summary(self) -> str:
        fewest = min(self.orders)
        states = ("" if fewest == self.order else f"{fewest} to ") + count(self.order, "state")
        signals = f"{count(len(self.inputs), 'input')}, {count(len(self.outputs), 'output')}"
        return f"period {self.period}, {states}, {signals}; {formatting.time_domain(self.dt)}"

    def __repr__(self) -> str:
        return f"<periodic.System{f' {self.name!r}' if self.name else ''}: {self._summary()}>"

    def __str__(self) -> str:
        lines = []
        for k in range(min(self.period, PRINTED_STEPS)):
            then, now = (self.states[:size] for size in self.A[k].shape)
            for name, array, rows, columns in (
                ("A", self.A[k], then, now),
                ("B", self.B[k], then, self.inputs),
                ("C", self.C[k], self.outputs, now),
                ("D", self.D[k], self.outputs, self.inputs),
            ):
                if array.size or name == "D":
                    lines.append(
                        f"  {name}[{k}] =\n{formatting.labelled_matrix(array, rows, columns, '    ')}"
                    )
        if self.period > PRINTED_STEPS:
            lines.append(f"  and {count(self.period - PRINTED_STEPS, 'more step')}")
        return "\n".join(lines)


def _gain_shape(B: object, C: object, D: Sequence[object]) -> tuple[int, int]:
    """Count the outputs and inputs of a system that has no state at any step."""
    if D[0] is not None and (gain := arrays.matrix(sequences.label("D", D, 0), D[0])).size:
        return gain.shape[0], gain.shape[1]
    return len(arrays.matrix("C", C, columns=0)), arrays.matrix("B", B, rows=0).shape[1]


class _Terms(dict[str, tuple[Matrices, ...]]):
    """The uncertain terms of each matrix, as a dictionary that can be compared."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, dict) or self.keys() != other.keys():
            return False
        return all(np.array_equal(terms, other[name]) for name, terms in self.items())


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Plant(Record, formatting.Printable):
    """A periodic plant whose matrices depend on unknown real parameters::

        x(k+1) = A(k) x + Bu(k) u + Bw(k) w        A(k) = A[k] + sum of a_i uncertain["A"][i][k],
        z(k)   = Cz(k) x                           and likewise for Bu, Bw, Cz and Cy,
        y(k)   = Cy(k) x                           each with parameters of its own

    Parameters
    ----------
    A, Bu, Bw, Cz
        The nominal matrices: each a list with one per step, or one matrix that holds at every step.
        Sizes do not vary with the step.
    Cy
        The sensors. Without them the matrices have no rows, and designs that need y say so.
    uncertain
        For any of "A", "Bu", "Bw", "Cz" and "Cy", a list with one term per parameter. A term is given
        like the matrix itself.
    dt
        The length of one step, or True to leave it unstated.
    states, controls, disturbances, regulated, measurements, units, name
        As for a time-invariant `geodec.Plant`.
    """

    A: Matrices
    Bu: Matrices
    Bw: Matrices
    Cz: Matrices
    Cy: Matrices
    uncertain: dict[str, tuple[Matrices, ...]]
    dt: SampleTime
    states: tuple[str, ...]
    controls: tuple[str, ...]
    disturbances: tuple[str, ...]
    regulated: tuple[str, ...]
    measurements: tuple[str, ...]
    units: dict[str, str]
    name: str

    def __init__(
        self,
        A: PerStep,
        Bu: PerStep,
        Bw: PerStep,
        Cz: PerStep,
        Cy: PerStep | None = None,
        *,
        uncertain: Mapping[str, Sequence[PerStep]] | None = None,
        dt: SampleTime = True,
        states: Sequence[str] | None = None,
        controls: Sequence[str] | None = None,
        disturbances: Sequence[str] | None = None,
        regulated: Sequence[str] | None = None,
        measurements: Sequence[str] | None = None,
        units: Mapping[str, str] | None = None,
        name: str = "",
    ) -> None:
        nominal = A, Bu, Bw, Cz, [] if Cy is None else Cy
        given = dict(zip(PLANT_MATRICES, map(sequences.split, nominal), strict=True))
        terms = _split_terms({} if uncertain is None else uncertain)
        if Cy is None and "Cy" in terms:
            raise InputError("uncertain has terms for Cy, but the plant has no Cy")
        period = sequences.common_period(given | {k: v for each in terms.values() for k, v in each.items()})
        n = len(arrays.square_matrix(sequences.label("A", given["A"], 0), given["A"][0]))
        if n == 0:
            raise InputError("A is empty; a periodic plant needs at least one state")
        for group, names, size in (
            ("states", states, n),
            ("controls", controls, sequences.input_count("Bu", given["Bu"], [n])),
            ("disturbances", disturbances, sequences.input_count("Bw", given["Bw"], [n])),
            ("regulated", regulated, sequences.output_count("Cz", given["Cz"], [n])),
            ("measurements", measurements, sequences.output_count("Cy", given["Cy"], [n])),
        ):
            self._set(**{group: arrays.signal_names(group, names, size or 0, SIGNALS[group])})

        def read(matrix: str, label: str, items: Sequence[object], why: str) -> Matrices:
            rows, columns = (len(getattr(self, group)) for group in MATRICES[matrix])
            return sequences.shaped(label, items, [(rows, columns)] * period, why)

        self._set(
            **{matrix: read(matrix, matrix, items, ", as at step 0") for matrix, items in given.items()},
            uncertain=_Terms(
                (matrix, tuple(read(matrix, *term, f", like {matrix}") for term in each.items()))
                for matrix, each in terms.items()
            ),
            dt=sequences.step_time(dt),
            units=valid_units(self, units),
            name=valid_title(name),
        )

    @property
    def period(self) -> int:
        """The number of steps after which the matrices repeat."""
        return len(self.A)

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.states)

    def path(self, source: str = "u", target: str = "z") -> System:
        """Return the nominal open-loop system from `source`, "u" or "w", to `target`, "z" or "y"."""
        if source not in ("u", "w") or target not in ("z", "y"):
            raise InputError(f'a path leads from "u" or "w" to "z" or "y", not from {source!r} to {target!r}')
        outputs, inputs = (getattr(self, group) for group in MATRICES[f"D{target}{source}"])
        B, C = getattr(self, f"B{source}"), getattr(self, f"C{target}")
        return System(self.A, B, C, None, self.dt, inputs=inputs, outputs=outputs, states=self.states)

    def _summary(self) -> str:
        nouns = ("state", "control", "disturbance", "regulated output", "measurement")
        sizes = [count(len(getattr(self, group)), noun) for group, noun in zip(SIGNALS, nouns, strict=True)]
        sizes.append(count(sum(map(len, self.uncertain.values())), "uncertain parameter"))
        return f"period {self.period}, {', '.join(sizes)}; {formatting.time_domain(self.dt)}"

    def __repr__(self) -> str:
        return f"<periodic.Plant{f' {self.name!r}' if self.name else ''}: {self._summary()}>"

    def __str__(self) -> str:
        return formatting.paragraph(f"{self.name or 'Periodic plant'}: {self._summary()}", rest="  ")


def _split_terms(uncertain: object) -> dict[str, dict[str, list[object]]]:
    """For each uncertain matrix, map the name that messages use for each term to the term's steps."""
    if not isinstance(uncertain, Mapping):
        raise InputError('uncertain must map matrix names to lists of terms, as in {"A": [dA]}')
    for matrix, terms in uncertain.items():
        if matrix not in PLANT_MATRICES:
            raise InputError(f"uncertain names {matrix!r:.40}, which is none of {', '.join(PLANT_MATRICES)}")
        if not sequences.is_list(terms):
            raise InputError(f'uncertain["{matrix}"] must be a list with one term per parameter')
    return {
        matrix: {f'uncertain["{matrix}"][{i}]': sequences.split(t) for i, t in enumerate(uncertain[matrix])}
        for matrix in PLANT_MATRICES
        if len(uncertain.get(matrix, ()))
    }
