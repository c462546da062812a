"""H-infinity controllers for a singular problem, from regular problems that come ever closer to it.

A small weight on the state and the input, and a small noise on the state and the measurement, remove the
zeros on the boundary and at infinity. The regular problem is solved in three steps: completing
the square turns it into one where the control path is stably invertible; doing so again on the dual does
the same for the measurement path; and such a plant can be decoupled by a formula.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geodec.designs import measured
from geodec.engine.problem import Problem
from geodec.linalg import riccati
from geodec.model.arrays import Array
from geodec.model.system import System
from geodec.model.wiring import Connection


class Weights(NamedTuple):
    """The relative sizes of what makes the problem regular: two costs, and two noises."""

    state: float
    input: float
    process: float
    sensor: float


class Game(NamedTuple):
    """A plant in floating point, scaled so that the norm to get below is 1."""

    A: Array
    Bu: Array
    Bw: Array
    Cz: Array
    Dzu: Array
    Dzw: Array
    Cy: Array
    Dyw: Array
    discrete: bool
    w_unit: Array | float = 1.0  # takes the balanced w to this plant's

    @classmethod
    def of(cls, problem: Problem, gamma: float, weights: Weights, noisy: bool) -> Game:
        """Return the regular problem with these weights. Only measurement feedback needs it `noisy`."""
        g, scales, rate = problem.geometry, problem.scales, problem.rate
        A, Bu, Bw, Cz, Dzu, Dzw, Cy, Dyw = (getattr(g, name).to_float() for name in cls._fields[:8])
        # The norm is measured in the user's units of w and z.
        Bw, Dzw, Dyw = Bw / scales.w, Dzw / scales.w, Dyw / scales.w
        Cz, Dzu, Dzw = (scales.z[:, None] * part for part in (Cz, Dzu, Dzw))
        inward = np.linalg.norm(np.vstack([Bw, Dyw])) or rate
        outward = np.linalg.norm(np.hstack([Cz, Dzu])) or rate
        size = np.sqrt(inward * outward / gamma)
        into, out_of = size / inward, size / outward
        (n, m), (k, q), p = Bu.shape, Dyw.shape, len(Cz)
        penalty = size * np.diag(np.repeat([weights.state, weights.input], [n, m]))
        extra = size * np.diag(np.repeat([weights.process, weights.sensor], [n, k]))[:, : (n + k) * noisy]
        direct = np.zeros((p + n + m, q + extra.shape[1]))
        direct[:p, :q] = out_of * Dzw * into
        return cls(
            A=A,
            Bu=Bu,
            Bw=np.hstack([into * Bw, extra[:n]]),
            Cz=np.vstack([out_of * Cz, penalty[:, :n]]),
            Dzu=np.vstack([out_of * Dzu, penalty[:, n:]]),
            Dzw=direct,
            Cy=Cy,
            Dyw=np.hstack([into * Dyw, extra[n:]]),
            discrete=bool(problem.plant.dt),
            w_unit=scales.w / into,
        )

    @property
    def dual(self) -> Game:
        parts = self.A, self.Cy, self.Cz, self.Bw, self.Dyw, self.Dzw, self.Bu, self.Dzu
        A, Bu, Bw, Cz, Dzu, Dzw, Cy, Dyw = (part.T for part in parts)
        return Game(A, Bu, Bw, Cz, Dzu, Dzw, Cy, Dyw, self.discrete)

    def saddle_point(self) -> tuple[Array, Array]:
        """Return the gains of the worst w and the best u on x, and the cost's Hessian in [w; u]."""
        q = self.Bw.shape[1]
        # Scaling u so that both players' costs are of like size keeps the pencil well conditioned.
        units = np.concatenate([np.ones(q), 1 / np.linalg.norm(self.Dzu, axis=0)])
        B, D = np.hstack([self.Bw, self.Bu]) * units, np.hstack([self.Dzw, self.Dzu]) * units
        hessian, cross = D.T @ D, D.T @ self.Cz
        hessian[:q, :q] -= np.eye(q)
        X = riccati.solve(self.A, B, self.Cz.T @ self.Cz, hessian, cross.T, self.discrete)
        if self.discrete:
            hessian = hessian + B.T @ X @ B
        cross = cross + (B.T @ X @ self.A if self.discrete else B.T @ X)
        return -units[:, None] * np.linalg.solve(hessian, cross), hessian / units / units[:, None]

    def completed(self) -> Game:
        """Return a plant whose Dzu is invertible, with stable zeros, and for which the same controllers do.

        Its z is how far u is from the best answer to w, and its w how far w is from the worst.
        """
        q, (gain, hessian) = self.Bw.shape[1], self.saddle_point()
        worst, best = gain[:q], gain[q:]
        T = np.linalg.cholesky(hessian[q:, q:]).T
        reply = np.linalg.solve(T.T, hessian[q:, :q])
        W = np.linalg.inv(np.linalg.cholesky(reply.T @ reply - hessian[:q, :q]).T)
        return Game(
            *(self.A + self.Bw @ worst, self.Bu, self.Bw @ W),
            *(-T @ best, T, reply @ W),
            *(self.Cy + self.Dyw @ worst, self.Dyw @ W, self.discrete),
        )


def controller(problem: Problem, wired: Connection, gamma: float, weights: Weights) -> System:
    """Return the central controller of the regular problem, which nothing has checked yet.

    Raises LinAlgError or ValueError where that problem has no solution.
    """
    game, q = Game.of(problem, gamma, weights, noisy=wired.measured), len(problem.scales.w)
    if wired.measured:
        last = game.completed().dual.completed().dual
        F, G = -np.linalg.solve(last.Dzu, last.Cz), -np.linalg.solve(last.Dyw.T, last.Bw.T).T
        N = -np.linalg.solve(last.Dyw.T, np.linalg.solve(last.Dzu, last.Dzw).T).T
        form = measured.observer_based(last.A, last.Bu, last.Cy, F, G, N)
        A, B, C, D = measured.around_feedthrough(*form, problem.geometry.Dyu.to_float())
        return problem.controller(wired, D, (A, B, C))
    gain, hessian = game.saddle_point()
    if not wired.knows_w:
        return problem.controller(wired, gain[q:])
    reply = -np.linalg.solve(hessian[q:, q:], hessian[q:, :q])
    return problem.controller(wired, np.hstack([gain[q:] - reply @ gain[:q], reply * game.w_unit]))
