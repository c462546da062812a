"""Close a loop, and judge it."""

from __future__ import annotations

from typing import Any

from geodec.api.arguments import as_connection, as_plant
from geodec.errors import InputError
from geodec.model import wiring
from geodec.model.design import Check, Design
from geodec.model.plant import Plant
from geodec.model.region import Region, domain_of
from geodec.model.system import System
from geodec.verify.decoupling import Judge


def check(
    plant: Plant, controller: Any, using: str | None = None, *, stable: bool | Region | None = None
) -> Check:
    """Close the loop on the plant's own matrices, and test that w stays out of z.

    Parameters
    ----------
    controller
        A `Design`, a `System`, a gain matrix, a tuple (A, B, C, D), or a python-control or SciPy model.
        It acts with a plus sign: u = +controller(input).
    using
        What the controller reads, as in `decouple`. A design knows that itself; the default for
        anything else is "state".
    stable
        Whether stability, or a `Region`, is required too. The default is what a design was asked for,
        and True for anything else.

    Returns
    -------
    Check
        True if the loop passes.
    """
    system, using = as_connection(as_plant(plant), controller, using)
    if stable is None:
        stable = (controller.region or False) if isinstance(controller, Design) else True
    if using == "static" and system.order:
        raise InputError("a static controller has no states; use using='dynamic'")
    return Judge(plant).check(system, using, domain_of(stable, plant.dt))


def closed_loop(plant: Plant, controller: Any, using: str | None = None) -> System:
    """Return the closed loop from w to z. Its state is the plant's, then the controller's.

    The arguments are those of `check`.
    """
    return wiring.close(plant, *as_connection(as_plant(plant), controller, using))
