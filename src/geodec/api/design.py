"""Design decoupling controllers."""

from __future__ import annotations

from geodec.advice.assessment.warnings import with_warnings
from geodec.api.posing import Posed
from geodec.budget import DEFAULT_TIME_LIMIT, Budget, Progress
from geodec.designs import feedforward
from geodec.designs.method import Request
from geodec.designs.poles import Poles, read_poles
from geodec.designs.table import Solver, method_for
from geodec.engine import policy
from geodec.engine.data import ArithmeticName, Numerics
from geodec.engine.problem import plant_data
from geodec.model import arrays, wiring
from geodec.model.arrays import Array
from geodec.model.design import Design, Verdict
from geodec.model.plant import Plant
from geodec.model.region import Region, domain_of


def decouple(
    plant: Plant,
    using: str = "state",
    *,
    stable: bool | Region = True,
    poles: Poles | None = None,
    inner_feedback: bool = False,
    arithmetic: ArithmeticName = "auto",
    tol: float | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    progress: Progress | None = None,
) -> Design:
    """Keep the disturbance w out of the output z, or say why that cannot be done.

    Parameters
    ----------
    plant
        The plant.
    using
        What the controller reads: "state" (x), "full_information" (x and w), "feedforward" (w),
        "static" (y, through a gain) or "dynamic" (y, through a system).
    stable
        Whether the closed loop must be stable, or a `Region` for its poles.
    poles
        The places for the free poles: one list, or a dict of lists by group (see `free_poles`). By
        default only the modes outside the region move.
    inner_feedback
        For "feedforward": stabilise the plant by state feedback, and design the unit around that.
    arithmetic
        "exact" decides over the rationals, reading each float as its shortest decimal. "float" never
        does. "auto" uses whichever suits the data, and cross-checks.
    tol
        The relative accuracy of the plant's entries, for floating point. The default is 1e-13.
    time_limit
        For "static": the seconds after which the search and z3 give up.
    progress
        For "static": a function that is called with (stage, done, total) during the search.

    Returns
    -------
    Design
        "solvable" with a controller that has passed `check`, "unsolvable" with the necessary condition
        that fails, or "undecided" with the reason. Its `notes` warn of a control that rings and of an unstable
        controller; `assess` tells more.
    """
    posed = Posed.of(plant, Numerics(arithmetic, tol))
    domain, budget = (
        domain_of(stable, plant.dt),
        Budget(arrays.positive("time_limit", time_limit), progress=progress),
    )
    request = Request(domain, read_poles(poles, domain), budget)

    def design(plant: Plant, using: str) -> Design:
        method = method_for(using, inner_feedback=inner_feedback)
        return with_warnings(plant, Solver(plant, posed.numerics).solve(method, request))

    return posed.gain_design(using, design)


def free_poles(
    plant: Plant,
    using: str = "state",
    *,
    inner_feedback: bool = False,
    arithmetic: ArithmeticName = "auto",
    tol: float | None = None,
) -> dict[str, int]:
    """Return how many poles `decouple` can place, by group.

    "internal" poles shape the motion that the disturbance causes, and "external" ones the rest. A dynamic
    controller also has "observer_internal" and "observer_external". A plant that cannot be decoupled
    has no groups.
    """
    design = decouple(
        plant, using, stable=False, inner_feedback=inner_feedback, arithmetic=arithmetic, tol=tol
    )
    return {} if design.verdict == Verdict.UNSOLVABLE else design.free_poles


def square_down(
    plant: Plant,
    *,
    stable: bool | Region = True,
    poles: Poles | None = None,
    arithmetic: ArithmeticName = "auto",
    tol: float | None = None,
) -> tuple[Plant, Array, Array]:
    """Make the path from u to z left invertible by u = F x + U v (Zattoni 2005, Lemma 3 and Theorem 4).

    F is a friend of V*, and U spans the inputs that do not keep the state in V*. V* stays as it is, so a
    problem that could be solved still can, and the poles that F gives R* join the zeros.

    Parameters
    ----------
    stable, poles
        The region for those poles, or their places: as many as R* has dimensions.

    Returns
    -------
    plant
        The plant with v as its control.
    F, U
        The gain, and the input map with orthonormal columns.
    """
    posed = Posed.of(plant, Numerics(arithmetic, tol))
    problem = policy.leading_reading(plant_data(posed.plant, posed.numerics))
    domain = domain_of(stable, plant.dt)
    F, U = feedforward.squaring_down(problem, domain, read_poles(poles, domain))
    F = F if posed.form is None else F @ posed.form.variables.states
    closed = wiring.with_state_feedback(plant, F)
    inputs = {name: getattr(closed, name) @ U for name in ("Bu", "Dzu", "Dyu")}
    return closed.replace(**inputs, controls=[f"v{index + 1}" for index in range(U.shape[1])]), F, U
