"""Design unknown-input observers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from geodec.api.arguments import as_plant
from geodec.designs.method import Request
from geodec.designs.observer import OBSERVER
from geodec.designs.poles import Poles, read_poles
from geodec.designs.regulation.shaping import usual_pace
from geodec.designs.table import Solver
from geodec.engine.data import ArithmeticName, Numerics
from geodec.errors import InputError
from geodec.model import arrays, wiring
from geodec.model.arrays import Array
from geodec.model.design import Verdict
from geodec.model.exosystem import Frequencies, diagonal, harmonics, read_frequencies, with_exosystem
from geodec.model.plant import Plant, signal_indices
from geodec.model.region import Region, domain_of
from geodec.model.results import ObserverDesign
from geodec.verify.observer import check_observer


def observer(
    plant: Plant,
    estimate: str | Sequence[str] | ArrayLike = "x",
    *,
    frequencies: Frequencies | None = None,
    stable: bool | Region = True,
    poles: Poles | None = None,
    arithmetic: ArithmeticName = "auto",
    tol: float | None = None,
) -> ObserverDesign:
    """Estimate the state, or a function of it, from u and y, whatever the disturbance does.

    Parameters
    ----------
    estimate
        "x" for the whole state, "z" for the regulated output, a list of state names, or a matrix L to
        estimate L x.
    frequencies
        As in `regulate`: the disturbances that are known to be steps, ramps or sinusoids. Those are then estimated
        too. They follow the states in "x", may be named in a list, and "w" stands for them alone.
    stable, poles, arithmetic, tol
        As in `decouple`, for the poles of the estimation error.
    """
    spectra = {} if frequencies is None else read_frequencies(frequencies, as_plant(plant))
    extended, readings = with_exosystem(as_plant(plant), spectra)
    listed = readings[[plant.disturbances.index(name) for name in spectra]]
    target = _estimating(extended, estimate, plant.states, dict(zip(spectra, listed, strict=True)))
    domain, estimates = domain_of(stable, plant.dt), None if target is extended else target.Cz
    region = domain.region if domain else None
    pace = usual_pace(plant, harmonics(spectra, plant)) if spectra else 0.0
    design = Solver(target, Numerics(arithmetic, tol)).solve(
        OBSERVER,
        Request(domain, read_poles(poles, domain), preferred=pace / 8 / (plant.dt or 1)),
        blank=ObserverDesign(
            verdict=Verdict.UNDECIDED,
            using="observer",
            region=region,
            reason="",
            estimates=estimates,
            frequencies=spectra,
        ),
        verify=lambda design: check_observer(target, design, domain),
    )
    return cast(ObserverDesign, design)


def _estimating(plant: Plant, estimate: object, states: tuple[str, ...], signals: dict[str, Array]) -> Plant:
    """Return the plant with what is to be estimated as its z. `signals` read disturbances from its further states."""
    n, names = len(states), wiring.distinct(states, tuple(signals))
    known = diagonal([np.eye(n), np.reshape(list(signals.values()), (len(signals), plant.order - n))])
    if isinstance(estimate, str):
        if estimate == "z":
            return plant
        groups = {"x": names} | ({"w": names[n:]} if signals else {})
        estimate = groups.get(estimate, [estimate])
    if isinstance(estimate, list | tuple) and all(isinstance(item, str) for item in estimate):
        chosen = signal_indices("estimate", estimate, names)
        return plant.replace(Cz=known[chosen], Dzu=None, Dzw=None, regulated=list(estimate))
    if estimate is None:
        raise InputError('estimate must be "x", "z", state names or a matrix')
    rows = arrays.matrix("estimate", estimate, columns=n, why=", one per state")
    return plant.replace(Cz=rows @ known[:n], Dzu=None, Dzw=None, regulated=None)
