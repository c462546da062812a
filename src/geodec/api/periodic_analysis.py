"""The structure of a periodic model at each step."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from geodec.engine.data import ArithmeticName, Numerics
from geodec.engine.periodic_data import for_each_step, plant_stacks, system_stacks
from geodec.geometry.periodic import invariants
from geodec.geometry.periodic.lifting import multipliers, valid_system
from geodec.geometry.periodic.steps import Spaces, Steps
from geodec.linalg.matrix import smallest_gap
from geodec.linalg.subspace import Subspace
from geodec.model.arrays import Array
from geodec.model.periodic.plant import Plant, valid_plant
from geodec.model.periodic.results import Structure
from geodec.model.periodic.system import System


def v_star(
    plant: Plant, *, arithmetic: ArithmeticName = "auto", tol: float | None = None
) -> tuple[Subspace, ...]:
    """Return V* at each step: the states from which one feedback keeps z at zero for all parameter values.

    It is the largest generalised controlled invariant in the kernel of every term of Cz (Otsuka 2000,
    Theorem 2.4). `arithmetic` and `tol` are as in `geodec.decouple`.
    """
    return _subspaces(
        invariants.v_star, plant_stacks(valid_plant(plant), measured=False), Numerics(arithmetic, tol)
    )


def s_star(
    plant: Plant, *, arithmetic: ArithmeticName = "auto", tol: float | None = None
) -> tuple[Subspace, ...]:
    """Return S* at each step: the states that w reaches before y can tell, for some parameter values.

    It is the smallest generalised conditioned invariant of A and Cy around the image of every term of Bw,
    which Otsuka (2000, Theorem 2.6) calls V_*. The arguments are those of `v_star`.
    """
    return _subspaces(
        invariants.s_star, plant_stacks(valid_plant(plant), measured=True), Numerics(arithmetic, tol)
    )


def reachable(
    system: System, *, arithmetic: ArithmeticName = "auto", tol: float | None = None
) -> tuple[Subspace, ...]:
    """Return at each step the states that the inputs can reach from rest.

    The system is reachable at the steps where that is the whole space. For a plant, pass one of its paths,
    such as ``plant.path("u", "y")``.
    """
    system = valid_system(system)
    return _subspaces(invariants.s_star, system_stacks(system), Numerics(arithmetic, tol), system.orders)


def unobservable(
    system: System, *, arithmetic: ArithmeticName = "auto", tol: float | None = None
) -> tuple[Subspace, ...]:
    """Return at each step the states that never show in the outputs.

    The system is observable at the steps where that is the zero subspace. The arguments are those of
    `reachable`.
    """
    system = valid_system(system)
    return _subspaces(invariants.v_star, system_stacks(system), Numerics(arithmetic, tol), system.orders)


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


def _subspaces(
    method: Callable[[Steps], Spaces],
    stacks: Mapping[str, Array],
    numerics: Numerics,
    orders: Sequence[int] = (),
) -> tuple[Subspace, ...]:
    # Structure makes V* larger than it is for generic data, and S* smaller.
    sign = 1 if method is invariants.v_star else -1
    data, spaces = for_each_step(
        stacks,
        numerics,
        lambda _, steps: method(steps),
        orders,
        lambda found: (sign * sum(each.dim for each in found),),
    )
    return data.user_spaces(spaces)
