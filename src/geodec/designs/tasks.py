"""The design problems that `decouple` offers, each as a task for the solver."""

from __future__ import annotations

from functools import cache, partial

from geodec.budget import Budget
from geodec.designs import dynamic, feedforward, state_feedback, static
from geodec.designs.poles import Poles, read_poles
from geodec.engine.attempt import Task
from geodec.engine.solver import Solver
from geodec.errors import InputError
from geodec.model import wiring
from geodec.model.design import Check, Design
from geodec.model.region import Domain
from geodec.model.results import FeedforwardDesign
from geodec.model.static import StaticDesign


def decoupling_task(
    solver: Solver,
    using: str,
    domain: Domain | None,
    poles: Poles | None = None,
    inner_feedback: bool = False,
    budget: Budget | None = None,
) -> Task:
    wiring.connection(using).input_names(solver.plant)
    if inner_feedback and using != "feedforward":
        raise InputError('inner_feedback goes with using="feedforward" only')

    def verify(design: Design) -> Check:
        controller, connection = design._connection()
        assert controller is not None
        return solver.judge.check(controller, connection, domain)

    task = partial(Task, using, domain, verify=verify, poles=read_poles(poles, domain))
    if using == "feedforward":
        method = feedforward.plan_with_inner_feedback if inner_feedback else feedforward.plan
        return task(method, result=FeedforwardDesign)
    if using == "static":
        if poles is not None:
            raise InputError(
                "a static gain cannot place poles freely; ask for a region with stable=Region(...)"
            )
        # The clock starts with the first search: on a large plant the geometry alone takes a while.
        started = cache((budget or Budget()).restarted)
        return task(partial(static.plan, budget=started), result=StaticDesign, searches=True)
    if using == "dynamic":
        return task(dynamic.plan)
    return task(partial(state_feedback.plan, informed=using == "full_information"))
