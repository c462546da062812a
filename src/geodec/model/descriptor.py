"""The state-space form of a descriptor model, and how its states stand to the model's own variables."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import scipy.linalg

from geodec.model.arrays import Array

Model = TypeVar("Model")


@dataclass(frozen=True, eq=False)
class Variables:
    """The variables x of a descriptor model, in terms of the states q and the inputs v of its state-space form::

        x = of_states q + of_inputs[0] v + of_inputs[1] v' + ...            q = states x

    The inputs of a plant are [u; w].
    """

    of_states: Array
    of_inputs: tuple[Array, ...]
    states: Array


@functools.singledispatch
def state_space(model: Model) -> Model:
    """Return a descriptor model without its E. `geodec.engine` registers the elimination, which needs arithmetics."""
    raise NotImplementedError("importing geodec.engine.descriptor.forms registers the elimination")


def extended(E: Array | None, states: int) -> Array | None:
    """Return the E of a model to which this many ordinary states are appended."""
    return None if E is None else scipy.linalg.block_diag(E, np.eye(states))
