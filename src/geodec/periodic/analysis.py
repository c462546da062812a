"""The structure of a periodic model at each step."""

from __future__ import annotations

import math
from dataclasses import dataclass

from geodec.linalg.data import ArithmeticName, Options
from geodec.linalg.matrix import CLEAR, smallest_gap
from geodec.linalg.subspace import Subspace
from geodec.model import formatting
from geodec.model.arrays import ComplexArray, Record
from geodec.periodic.geometry import invariants
from geodec.periodic.geometry.data import PeriodicData, valid_plant
from geodec.periodic.lifting import multipliers, valid_system
from geodec.periodic.model import Plant, System

_PRINTED_RUNS = 24


def v_star(
    plant: Plant, *, arithmetic: ArithmeticName = "auto", tol: float | None = None
) -> tuple[Subspace, ...]:
    """Return V* at each step: the states from which one feedback keeps z at zero for all parameter values.

    It is the largest generalised controlled invariant in the kernel of every term of Cz (Otsuka 2000,
    Theorem 2.4). `arithmetic` and `tol` are as in `geodec.decouple`.
    """
    data = PeriodicData.of_plant(valid_plant(plant), Options(arithmetic, tol), measured=False)
    return data.subspaces(invariants.v_star)


def s_star(
    plant: Plant, *, arithmetic: ArithmeticName = "auto", tol: float | None = None
) -> tuple[Subspace, ...]:
    """Return S* at each step: the states that w reaches before y can tell, for some parameter values.

    It is the smallest generalised conditioned invariant of A and Cy around the image of every term of Bw,
    which Otsuka (2000, Theorem 2.6) calls V_*. The arguments are those of `v_star`.
    """
    data = PeriodicData.of_plant(valid_plant(plant), Options(arithmetic, tol), measured=True)
    return data.subspaces(invariants.s_star)


def reachable(
    system: System, *, arithmetic: ArithmeticName = "auto", tol: float | None = None
) -> tuple[Subspace, ...]:
    """Return at each step the states that the inputs can reach from rest.

    The system is reachable at the steps where that is the whole space. For a plant, pass one of its paths,
    such as ``plant.path("u", "y")``.
    """
    return PeriodicData.of_system(valid_system(system), Options(arithmetic, tol)).subspaces(invariants.s_star)


def unobservable(
    system: System, *, arithmetic: ArithmeticName = "auto", tol: float | None = None
) -> tuple[Subspace, ...]:
    """Return at each step the states that never show in the outputs.

    The system is observable at the steps where that is the zero subspace. The arguments are those of
    `reachable`.
    """
    return PeriodicData.of_system(valid_system(system), Options(arithmetic, tol)).subspaces(invariants.v_star)


@dataclass(frozen=True, eq=False, repr=False)
class Structure(Record, formatting.Printable):
    """The dimensions of a periodic model's subspaces, and its multipliers. Make one with `structure`.

    Attributes
    ----------
    dimensions
        For "states", "reachable" and "unobservable", and for a plant also "v_star" and "s_star", the
        dimension at each step. A plant's first three are those of its nominal path from u to y.
    multipliers
        The nominal characteristic multipliers at step 0, largest first.
    arithmetic, gap
        "exact" if every subspace is, or else "float"; and the gap of the closest rank decision.
    """

    dimensions: dict[str, tuple[int, ...]]
    multipliers: ComplexArray
    arithmetic: str
    gap: float

    @property
    def period(self) -> int:
        """The number of steps."""
        return len(self.dimensions["states"])

    def __repr__(self) -> str:
        return f"<periodic.Structure: period {self.period}, {self.arithmetic}>"

    def __str__(self) -> str:
        rows = list(zip(*self.dimensions.values(), strict=True))
        starts = [k for k in range(self.period) if k == 0 or rows[k] != rows[k - 1]]
        runs = [
            [f"{first}" if stop == first + 1 else f"{first} to {stop - 1}", *map(str, rows[first])]
            for first, stop in zip(starts, [*starts[1:], self.period], strict=True)
        ]
        header = ["step", *({"v_star": "V*", "s_star": "S*"}.get(name, name) for name in self.dimensions)]
        lines = [
            "Dimensions at each step",
            formatting.table([header, *runs[:_PRINTED_RUNS]], ">" * len(header)),
        ]
        if len(runs) > _PRINTED_RUNS:
            lines.append(f"  and so on from step {starts[_PRINTED_RUNS]}")
        gap = f", closest gap {self.gap:.2g}" if math.isfinite(self.gap) else ""
        lines.append(formatting.paragraph(formatting.modes(self.multipliers), "Multipliers: "))
        lines.append(f"Arithmetic:  {self.arithmetic}{gap}")
        if self.gap < CLEAR:
            lines.append(
                "Note: A rank decision was close. Exact arithmetic, or a tol that fits the data, may differ."
            )
        return "\n".join(lines)


def structure(
    model: Plant | System, *, arithmetic: ArithmeticName = "auto", tol: float | None = None
) -> Structure:
    """Return the dimensions of the subspaces of a periodic plant or system at each step, and its multipliers.

    `arithmetic` and `tol` are as in `geodec.decouple`.
    """
    system = model.path("u", "y") if isinstance(model, Plant) else valid_system(model)
    found = {f.__name__: f(system, arithmetic=arithmetic, tol=tol) for f in (reachable, unobservable)}
    if isinstance(model, Plant):
        found |= {f.__name__: f(model, arithmetic=arithmetic, tol=tol) for f in (v_star, s_star)}
    firsts = [spaces[0] for spaces in found.values()]
    return Structure(
        {"states": system.orders} | {name: tuple(s.dim for s in spaces) for name, spaces in found.items()},
        multipliers(system),
        "exact" if all(space.arithmetic == "exact" for space in firsts) else "float",
        smallest_gap(*firsts),
    )
