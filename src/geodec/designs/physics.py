"""The continuous plant behind a sampled one, recovered from the matrices alone.

A zero-order hold turns x' = F x + G u into x(k+1) = exp(F) x(k) + H(1) G u(k), where time counts samples and H(t) is
the integral of exp(F s) from 0 to t. The matrix logarithm undoes that, if no mode is faster than the Nyquist rate.

Dead time adds *registers*: states that lie on no cycle of A, and only pass values on. Its fractions show as well.

- An input that is late by the fraction f of a sample acts through H(1 - f) G, and its previous value through the
  rest of H(1) G. So two neighbours in a delay line feed the state.
- An output that is late by 1 - f enters its delay line as C x(k + f), which depends on the inputs too.

All signals are rows over the vector [state; u; w], as in `plant_matrix`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from geodec.linalg.logarithm import logarithm
from geodec.linalg.matrix import Mask
from geodec.linalg.tolerances import CANCELLED, FADED, FASTEST_RATE, NEARLY_SINGULAR, RESAMPLED
from geodec.model.arrays import UNDERFLOW, Array
from geodec.model.plant import Plant, plant_matrix
from geodec.model.sampling.flow import components, flow, separate_parts, with_pattern

Indices = NDArray[np.intp]


def cycles(A: Array) -> list[Indices]:
    """Return the groups of states that all reach each other, without the states that do not reach themselves."""
    return [states for states in components(A != 0) if A[np.ix_(states, states)].any()]


def is_difference_equation(block: Array) -> bool:
    """Tell whether some states of a cycle are past values of others. Sampling leaves no such zeros."""
    return not block.diagonal().all()


def looks_sampled(plant: Plant) -> bool:
    """Tell whether a plant states its sample time, and has no zero in A that sampling would have filled.

    In continuous time, a state that moves another within two samples does so within one.
    """
    x = DelayLines.of(plant).physical
    A = plant.A[np.ix_(x, x)]
    in_two_steps = np.abs(A @ A) > CANCELLED * (np.abs(A) @ np.abs(A)) + FADED
    return bool(plant.dt) and plant.dt is not True and not np.any(in_two_steps & (A == 0))


@dataclass(frozen=True)
class DelayLines:
    """The registers of a discrete plant.

    Attributes
    ----------
    physical
        The states that are no registers.
    previous
        For each entry of [state; u; w], the register that holds its previous value, or -1.
    delays_state
        Marks the registers that hold something of the physical state. The others hold past inputs.
    ones
        Marks the entries of `plant_matrix` that only pass a value along a line, or out of its end.
    """

    physical: Indices
    previous: Indices
    delays_state: Mask
    ones: Mask

    @classmethod
    def of(cls, plant: Plant) -> DelayLines:
        system, n = plant_matrix(plant), plant.order
        physical = np.sort(np.concatenate([np.zeros(0, np.intp), *cycles(plant.A)]))
        is_physical = np.isin(np.arange(system.shape[1]), physical)
        reached = is_physical[:n]
        while np.any((more := reached | plant.A[:, reached].any(axis=1)) != reached):
            reached = more
        delays_state = reached & ~is_physical[:n]
        ones = (system == 1) & ~is_physical
        ones[:n] &= (~is_physical[:n] & (np.count_nonzero(system[:n], axis=1) == 1))[:, None]
        ones[n:] &= np.pad(delays_state, (0, len(is_physical) - n))
        previous = np.full(len(is_physical), -1)
        registers, sources = np.nonzero(ones[:n])
        previous[sources] = registers
        return cls(physical, previous, delays_state, ones)

    def history(self, signal: int) -> list[int]:
        """Return the registers that hold the past values of an entry of [state; u; w], the latest first."""
        line = []
        while (signal := int(self.previous[signal])) >= 0:
            line.append(signal)
        return line


@dataclass(frozen=True)
class Physics:
    """A continuous plant with dead times, laid out like the sampled one. Time counts samples.

    Attributes
    ----------
    system
        Like `plant_matrix`, but the row of a physical state gives its derivative.
    late
        For each entry of those rows, the fraction of a sample for which the signal's previous value still acts.
    ahead
        For each other row, the fraction of a sample after which it reads the physical state.
    """

    lines: DelayLines
    system: Array
    late: Array
    ahead: Array

    @classmethod
    def of_continuous(cls, plant: Plant, dt: float) -> Physics:
        """Return the physics of a plant that is about to be sampled, with no dead time."""
        system, n = plant_matrix(plant), plant.order
        system[:n] *= dt
        no_registers = np.full(system.shape[1], -1), np.zeros(n, bool), np.zeros(system.shape, bool)
        lines = DelayLines(np.arange(n), *no_registers)
        return cls(lines, system, np.zeros((n, system.shape[1])), np.zeros(len(system)))

    @classmethod
    def behind(cls, plant: Plant) -> Physics | None:
        """Recover the physics of a discrete plant, or return None if it has no real and accurate logarithm."""
        lines, system = DelayLines.of(plant), plant_matrix(plant)
        x = lines.physical
        if (F := _logarithm(system[np.ix_(x, x)])) is None:
            return None
        sampled = system[x]
        sampled[:, x] = 0.0
        system[x] = np.linalg.solve(_held(F, np.eye(len(x)), 1.0)[1], sampled)
        G, late = _merge_neighbours(F, system[x], sampled, lines)
        G[:, x] = F
        system[x] = G
        return cls(lines, system, late, np.zeros(len(system)))._with_early_readings()

    @cached_property
    def rates(self) -> Array:
        """The state matrix F."""
        return self.system[np.ix_(self.lines.physical, self.lines.physical)]

    def after(self, time: float) -> Array:
        """Return the map from [state; u; w] at a sample to the same vector this fraction of a sample later."""
        x, moved = self.lines.physical, np.eye(self.system.shape[1])
        G = self.system[x]
        G[:, x] = 0.0
        transition, rows = _held(self.rates, G, time)
        for fraction in np.unique(self.late[self.late > 0]):
            late = G * (self.late == fraction)
            since = _held(self.rates, late, max(time - fraction, 0.0))[1]
            early = _held(self.rates, late, time)[1] - since
            signals = np.flatnonzero(late.any(axis=0))
            rows[:, signals] -= early[:, signals]
            rows[:, self.lines.previous[signals]] += early[:, signals]
        rows[:, x] = transition
        moved[x] = rows
        return moved

    def sampled(self) -> Array:
        """Return the `plant_matrix` that a zero-order hold makes of this."""
        system, x = self.system.copy(), self.lines.physical
        system[x] = self.after(1.0)[x]
        for row in np.flatnonzero(self.ahead):
            system[row] = system[row] @ self.after(self.ahead[row])
        return system

    def held_inputs(self) -> Array:
        """Return a column of the sampled Bu for each physical state: that of a held input into its derivative."""
        x, n = self.lines.physical, len(self.late)
        columns = np.zeros((len(self.lines.delays_state), n))
        columns[x] = _held(self.rates, np.eye(n), 1.0)[1]
        for row in np.flatnonzero(self.ahead):
            columns[row] = self.system[row, x] @ _held(self.rates, np.eye(n), self.ahead[row])[1]
        return columns

    def _with_early_readings(self) -> Physics:
        """Explain each register that mixes the state with inputs, if possible, as C x a fraction of a sample on."""
        system, ahead, x = self.system.copy(), self.ahead.copy(), self.lines.physical
        for register in np.flatnonzero(self.lines.delays_state):
            row = self.system[register]
            if not (row[x].any() and (scale := np.abs(np.delete(row, x)).max(initial=0.0))):
                continue

            def reading(time: float, row: Array = row) -> Array:
                return row[x] @ scipy.linalg.expm(-time * self.rates)

            def misfit(time: float, row: Array = row, scale: float = scale) -> Array:
                return np.delete(reading(time, row) @ self.after(time)[x] - row, x) / scale

            if fraction := _fraction(misfit):
                system[register], ahead[register] = 0.0, fraction
                system[register, x] = reading(fraction)
        return replace(self, system=system, ahead=ahead)


def _held(F: Array, G: Array, time: float) -> tuple[Array, Array]:
    """Return exp(F t) and H(t) G. Most columns of G are zero, and are left out of the work."""
    used, pushed = G.any(axis=0), np.zeros(G.shape)
    transition, pushed[:, used] = flow(F, G[:, used], time)
    return transition, pushed


def _logarithm(A: Array) -> Array | None:
    """Return the real logarithm, unless a pole is negative, or so near zero that rounding has taken its digits."""
    for states in cycles(A):
        poles = np.linalg.eigvals(A[np.ix_(states, states)])
        lost = np.abs(poles) < CANCELLED * np.abs(poles).max()
        if np.any(lost | ((poles.imag == 0) & (poles.real <= 0))):
            return None
    if not A.size:
        return A
    with np.errstate(all="ignore"):
        balanced, (units, _) = scipy.linalg.matrix_balance(A, permute=False, separate=True)
        try:
            F = with_pattern(logarithm(balanced), balanced, np.log)
        except (ValueError, np.linalg.LinAlgError):
            return None
        if not np.isfinite(F).all() or np.abs(np.linalg.eigvals(np.abs(F))).max() > FASTEST_RATE:
            return None
        fits = np.abs(scipy.linalg.expm(F) - balanced).max() <= RESAMPLED * np.abs(balanced).max()
    return units[:, None] * F / units if fits else None


def _merge_neighbours(F: Array, G: Array, sampled: Array, lines: DelayLines) -> tuple[Array, Array]:
    """Take two neighbours in a delay line for one signal, where a fraction of a sample explains what they do.

    Parts of the plant that do not touch may each have a delay of their own. Return the new G, and the fractions.
    """
    G, late = G.copy(), np.zeros(G.shape)
    pairs = [(newer, older) for newer, older in enumerate(lines.previous) if older >= 0]
    for part in separate_parts(F) if pairs else ():
        free = set(np.flatnonzero(sampled[part].any(axis=0)))
        for newer, older in sorted(pairs, key=lambda pair: -len(lines.history(pair[0]))):
            if not {newer, older} <= free:
                continue
            both, effects = G[part, newer] + G[part, older], sampled[part][:, [newer, older]]

            def misfit(time: float, part: Indices = part, both: Array = both, of: Array = effects) -> Array:
                acting = _held(F[np.ix_(part, part)], both[:, None], 1 - time)[1][:, 0]
                return (acting - of[:, 0]) / np.abs(of).max()

            if fraction := _fraction(misfit):
                G[part, newer], G[part, older], late[part, newer] = both, 0.0, fraction
                free -= {newer, older}
    return G, late


@np.errstate(all="ignore")
def _fraction(misfit: Callable[[float], Array]) -> float:
    """Return a time within a sample at which a relative `misfit` vanishes (by Gauss-Newton), or else 0."""
    times = np.linspace(0, 1, 9)
    time = float(times[np.nan_to_num([np.abs(misfit(each)).max() for each in times], nan=np.inf).argmin()])
    for _ in range(12):
        error, step = misfit(time), NEARLY_SINGULAR * (1 if time < 0.5 else -1)
        slope = (misfit(time + step) - error) / step
        move = np.nan_to_num(slope @ error / (slope @ slope + UNDERFLOW))
        time = float(np.clip(time - move, 0, 1))
        if abs(move) < CANCELLED:
            break
    return time if time < 1 and np.abs(misfit(time)).max() <= RESAMPLED else 0.0
