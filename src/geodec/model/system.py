"""A linear time-invariant system: a controller, an observer, a closed loop or one path of a plant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from geodec.errors import InputError
from geodec.model import arrays, descriptor, formatting
from geodec.model.arrays import Array, ComplexArray, Record, SampleTime, count


@dataclass(frozen=True, eq=False, init=False, repr=False)
class System(Record, formatting.Printable):
    """The system x' = A x + B u, y = C x + D u, or the descriptor system with E x' on the left.

    Parameters
    ----------
    A, B, C, D
        Real matrices. A missing D is zero. `System.gain` makes a system with no states.
    dt
        0 for continuous time; a sample time or True for discrete time.
    inputs, outputs, states
        Signal names; by default u1, y1, x1 and so on.
    E
        The square matrix of a descriptor system, which may be singular. The attribute is None for the identity.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    dt: SampleTime
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    states: tuple[str, ...]
    E: Array | None

    def __init__(
        self,
        A: ArrayLike,
        B: ArrayLike,
        C: ArrayLike,
        D: ArrayLike | None = None,
        dt: SampleTime = 0,
        *,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        states: Sequence[str] | None = None,
        E: ArrayLike | None = None,
    ) -> None:
        a = arrays.square_matrix("A", A)
        n = len(a)
        b = arrays.matrix("B", B, rows=n, why=", one per state")
        c = arrays.matrix("C", C, columns=n, why=", one per state")
        if n == 0 and D is not None and (gain := arrays.matrix("D", D)).size:
            b = arrays.matrix("B", b, 0, b.shape[1] or gain.shape[1])
            c = arrays.matrix("C", c, c.shape[0] or gain.shape[0], 0)
        p, m = len(c), b.shape[1]
        self._set(
            A=a,
            B=b,
            C=c,
            D=arrays.feedthrough("D", D, p, m, ", to match C and B"),
            dt=arrays.sample_time(dt),
            inputs=arrays.signal_names("inputs", inputs, m, "u"),
            outputs=arrays.signal_names("outputs", outputs, p, "y"),
            states=arrays.signal_names("states", states, n, "x"),
            E=arrays.mass_matrix(E, n),
        )

    @classmethod
    def gain(
        cls,
        D: ArrayLike,
        dt: SampleTime = 0,
        *,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
    ) -> System:
        """Return the system y = D u, which has no states."""
        d = arrays.matrix("the gain", D)
        p, m = d.shape
        return cls(
            np.zeros((0, 0)), np.zeros((0, m)), np.zeros((p, 0)), d, dt, inputs=inputs, outputs=outputs
        )

    @property
    def order(self) -> int:
        """The number of states, or of a descriptor system's variables."""
        return len(self.A)

    def state_space(self) -> System:
        """Return a descriptor system as one without E, with the same transfer matrix and the same finite poles.

        Its states are some of the variables, or combinations of them, and are named so.

        Raises
        ------
        InputError
            If the transfer matrix is not proper, or the pencil s E - A is singular.

        Warns
        -----
        scipy.linalg.LinAlgWarning
            If E is nearly singular, or its rank is in doubt.
        """
        return self if self.E is None else descriptor.state_space(self)

    def poles(self) -> ComplexArray:
        """Return the eigenvalues of A, or the finite ones of the pencil s E - A, sorted by real part."""
        A = self.A if self.E is None else System(self.A, [], [], states=self.states, E=self.E).state_space().A
        return np.sort_complex(np.linalg.eigvals(A))

    def dual(self) -> System:
        """Return the transposed system (A', C', B', D')."""
        matrices = self.A.T, self.C.T, self.B.T, self.D.T
        E = None if self.E is None else self.E.T
        return System(*matrices, self.dt, inputs=self.outputs, outputs=self.inputs, states=self.states, E=E)

    def __call__(self, point: complex) -> ComplexArray:
        """Evaluate the transfer matrix at a point of the s-plane or z-plane."""
        E = np.eye(self.order) if self.E is None else self.E
        try:
            return self.C @ np.linalg.solve(complex(point) * E - self.A, self.B) + self.D
        except np.linalg.LinAlgError:
            raise InputError(f"{point} is a pole of the system") from None

    def simulate(self, u: ArrayLike, *, step: float | None = None, x0: ArrayLike | None = None) -> Array:
        """Return the outputs, one row per sample, for the inputs `u`, one row per sample.

        In continuous time each input is held for `step` time units, and the result is exact at the samples.
        A descriptor system is simulated by its `state_space` form, to whose states `x0` refers.
        """
        if self.E is not None:
            return self.state_space().simulate(u, step=step, x0=x0)
        samples = arrays.matrix("u", u, columns=len(self.inputs), why=", one per input")
        n, m = self.B.shape
        state = np.zeros(n) if x0 is None else arrays.matrix("x0", np.ravel(x0), n, 1)[:, 0]
        advance = np.hstack([self.A, self.B])
        if not self.dt:
            generator = np.vstack([advance, np.zeros((m, n + m))])
            advance = scipy.linalg.expm(generator * arrays.positive("step", step))[:n]
        states = np.empty((len(samples), n))
        for index, sample in enumerate(samples):
            states[index] = state
            state = advance @ np.concatenate([state, sample])
        return states @ self.C.T + samples @ self.D.T

    def __repr__(self) -> str:
        signals = f"{count(len(self.inputs), 'input')}, {count(len(self.outputs), 'output')}"
        size = count(self.order, "state" if self.E is None else "descriptor variable")
        return f"<System: {size}, {signals}, {formatting.time_domain(self.dt)}>"


def gain_size(controller: System) -> float:
    """Return the spectral norm of [C D]: for a gain, its largest amplification, at any step."""
    outputs = np.concatenate([controller.C, controller.D], axis=-1)
    return float(np.linalg.matrix_norm(outputs, ord=2).max()) if outputs.size else 0.0
