"""Designs that carry more than a controller."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from geodec.errors import InputError
from geodec.model import wiring
from geodec.model.arrays import Array
from geodec.model.design import Controller, Design, Witness
from geodec.model.system import System


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FeedforwardDesign(Design):
    """A feedforward unit. With an `inner_feedback` gain F, the law is u = F x + controller(w)."""

    inner_feedback: System | None = None

    def _connection(self) -> tuple[System | None, str]:
        unit, gain = self.controller, self.inner_feedback
        if unit is None or gain is None:
            return super()._connection()
        B, D = np.hstack([np.zeros((unit.order, len(gain.inputs))), unit.B]), np.hstack([gain.D, unit.D])
        inputs = wiring.distinct(gain.inputs, unit.inputs)
        both = System(unit.A, B, unit.C, D, unit.dt, inputs=inputs, outputs=unit.outputs, states=unit.states)
        return both, wiring.FULL_INFORMATION.name


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ObserverDesign(Design):
    """An unknown-input observer, from [u; y] to the estimate. Its state tends to `tracks @ x`.

    In the letters of the textbooks, which are attributes too, and with y less its feedthrough Dyu u::

        z' = F z + T Bu u + K y,    estimate = M z + H y

    An estimate of the regulated output has the term Dzu u as well. For a descriptor plant the terms in u are others,
    and `observer` has them.

    Attributes
    ----------
    estimates
        The matrix L of the estimated L x, or None where that is the regulated output.
    frequencies
        The angular frequencies of each disturbance that has some. Here x includes the states of their exosystem.
    measurements
        The names of the signals y.
    is_full_order
        Whether z has as many entries as x. If x is what is estimated, then M = I and T = I - H Cy.
    """

    tracks: Array | None = None
    estimates: Array | None = None
    frequencies: dict[str, tuple[float, ...]] = field(default_factory=dict)
    measurements: tuple[str, ...] = ()
    is_full_order: bool = False

    @property
    def observer(self) -> System | None:
        """The observer, which is also `controller`. None unless solvable."""
        return self.controller

    @property
    def F(self) -> Array | None:
        """The matrix of the error's motion. Like the other letters, it is None unless solvable."""
        return None if self.controller is None else self.controller.A

    @property
    def T(self) -> Array | None:
        """The map from x to what the observer's state tends to: `tracks`."""
        return self.tracks

    @property
    def K(self) -> Array | None:
        """The gain from y to the observer's state."""
        return None if self.controller is None else self._from_y(self.controller.B)

    @property
    def M(self) -> Array | None:
        """The map from the observer's state to the estimate."""
        return None if self.controller is None else self.controller.C

    @property
    def H(self) -> Array | None:
        """The gain from y straight to the estimate."""
        return None if self.controller is None else self._from_y(self.controller.D)

    def _from_y(self, matrix: Array) -> Array:
        if not self.measurements:
            raise InputError("this saved observer does not say which of its inputs are y; design it again")
        return matrix[:, -len(self.measurements) :]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AlmostDesign(Design):
    """The verdict on almost decoupling; with `gamma`, on an H-infinity norm below that.

    Attributes
    ----------
    gamma
        The bound that was asked for, if any.
    arbitrarily_small
        Whether stabilising controllers can make the norm as small as one likes; None if that is open.
    lower_bound
        A norm that no stabilising controller gets below. It is close to the least norm.
    norm
        The norm that the controller reaches or, for "undecided", the best that any reached.
    gain, slowest_pole
        The price: the spectral norm of the controller's [C D], and the closed-loop pole nearest to
        instability.
    """

    gamma: float | None = None
    arbitrarily_small: bool | None = None
    lower_bound: float = 0.0
    norm: float | None = None
    gain: float | None = None
    slowest_pole: complex | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegulatorDesign(Design):
    """A stable loop in which steps, ramps or sinusoids in w leave no trace in z in the steady state.

    Attributes
    ----------
    frequencies
        The angular frequencies of each disturbance that has some, by name.
    robust
        Whether the rejection survives every model error that leaves the loop stable, and the reading of z true.
    remedy
        What it would take to make a controller robust. None if it is, or if there is no controller.
    efforts
        The peak gain from w to each control, by name.
    effort_limits
        The bounds on those, as they were asked for.
    """

    frequencies: dict[str, tuple[float, ...]] = field(default_factory=dict)
    robust: bool = False
    remedy: Witness | None = None
    efforts: dict[str, float] = field(default_factory=dict)
    effort_limits: dict[str, float] = field(default_factory=dict)


NORMS = {"hinf": "H-infinity", "h2": "H2"}
"""The values of `norm=`, and their names in a sentence."""


def norm_name(norm: object) -> str:
    """Check a `norm` argument."""
    if not isinstance(norm, str) or norm not in NORMS:
        raise InputError(f'norm must be "hinf" or "h2", not {norm!r:.40}')
    return norm


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AttenuationDesign(Design[Controller]):
    """A controller with nearly the least norm from w to z, and a proof that little better exists.

    Attributes
    ----------
    criterion
        Which norm: "hinf" or "h2".
    norm
        The norm that the controller reaches, as the check measured it. None without a controller.
    lower_bound
        A norm that no stabilising controller gets below.
    slack, optimal
        The allowance that was asked for, and whether norm <= (1 + slack) * lower_bound.
    limit
        What sets the lower bound. None where that is zero.
    open_loop_norm
        The norm without a controller. It is infinite if the plant is not stable.
    efforts
        The same norm from w to each control, by name.
    effort_limits, noise
        The bounds on those efforts and the noise level of each sensor, by name, as they were asked for.
    """

    criterion: str = "hinf"
    norm: float | None = None
    lower_bound: float = 0.0
    slack: float = 0.01
    optimal: bool = False
    limit: Witness | None = None
    open_loop_norm: float | None = None
    efforts: dict[str, float] = field(default_factory=dict)
    effort_limits: dict[str, float] = field(default_factory=dict)
    noise: dict[str, float] = field(default_factory=dict)
