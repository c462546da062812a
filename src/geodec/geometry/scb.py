"""Build the special coordinate basis.

All its dimensions, and the subspaces R*, V^-, V^0 and V^+, come from `Structure`, so no rank is decided
here. What remains is to choose complements that make the off-diagonal blocks vanish, in floating point.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg

from geodec.errors import AccuracyError
from geodec.geometry.nulling import Nulling
from geodec.geometry.spectral import v_region
from geodec.linalg.scaling import Units
from geodec.linalg.tolerances import SCB_RESIDUAL
from geodec.model.arrays import Array, SampleTime
from geodec.model.coordinates import SpecialCoordinateBasis, spans

ZERO_BLOCKS = {"a-": "stable", "a0": "boundary", "a+": "unstable"}


def special_coordinate_basis(found: Nulling, units: Units, dt: SampleTime) -> SpecialCoordinateBasis:
    try:
        return _build(found, units, dt)
    except np.linalg.LinAlgError as error:
        raise AccuracyError(
            "this system's special coordinates are too ill-conditioned for floating point"
        ) from error


def _build(found: Nulling, units: Units, dt: SampleTime) -> SpecialCoordinateBasis:
    system = found.invariant.system
    A, B, C, D = (matrix.to_float() for matrix in (system.A, system.B, system.C, system.D))
    direct = found.pivots[0]

    # Inputs: those that reach the output directly, through the chains, never, and those that do nothing.
    free = found.invariant.free.basis
    u_c = free @ _leading((B @ free).T, sum(index > 0 for index in found.right_indices))
    u_0 = _leading(D.T, direct)
    y_0 = D @ u_0
    C_0 = np.linalg.lstsq(y_0, C)[0]
    A, C_1 = A - B @ u_0 @ C_0, C - y_0 @ C_0
    x_d, u_d, y_d = _chains(A, B, C_1, _complement(u_0, free), found.pivots[1:])
    y_b = _beyond(C_1, np.hstack([y_0, y_d]), sum(index > 0 for index in found.left_indices))
    inputs = {"0": u_0, "d": u_d, "c": u_c, "*": _beyond(free, u_c, free.shape[1] - u_c.shape[1])}
    outputs = {"0": y_0, "d": y_d, "b": y_b, "*": _complement(y_0, y_d, y_b)}
    Gamma_i, Gamma_o = (np.hstack(list(parts.values())) for parts in (inputs, outputs))

    x_c = found.r_star.basis
    states = {"c": x_c}
    for name, side in ZERO_BLOCKS.items():
        space = v_region(found, side, dt)
        states[name] = _beyond(space.basis, x_c, space.dim - x_c.shape[1])
    states |= {"b": _complement(*states.values(), x_d), "d": x_d}
    sizes = [{name: part.shape[1] for name, part in parts.items()} for parts in (states, inputs, outputs)]
    frame = _Frame(A, B @ Gamma_i, np.linalg.solve(Gamma_o, C), np.hstack(list(states.values())), *sizes)
    frame.separate(found.infinite_zero_orders)
    A, B, C, residual = frame.cleaned(found.infinite_zero_orders)
    if not residual <= SCB_RESIDUAL:
        raise np.linalg.LinAlgError
    x_unit, u_unit, y_unit = (np.exp2(exponents)[:, None] for exponents in units)
    return SpecialCoordinateBasis(
        Gamma_s=x_unit * frame.T,
        Gamma_i=u_unit * Gamma_i,
        Gamma_o=y_unit * Gamma_o,
        A=A,
        B=B,
        C=C,
        D=np.eye(*D.shape) * (np.arange(D.shape[1]) < direct),
        states=sizes[0],
        inputs=sizes[1],
        outputs=sizes[2],
        chains=found.infinite_zero_orders,
        residual=residual,
    )


def _leading(matrix: Array, rank: int) -> Array:
    """Return an orthonormal basis of the column space, whose dimension is known."""
    return np.linalg.svd(matrix, full_matrices=False)[0][:, :rank]


def _complement(*parts: Array) -> Array:
    together = np.hstack(parts)
    return np.linalg.qr(together, mode="complete")[0][:, together.shape[1] :]


def _beyond(matrix: Array, known: Array, rank: int) -> Array:
    """Return an orthonormal basis of what the columns of `matrix` add to those of `known`."""
    basis = np.linalg.qr(known)[0]
    return _leading(matrix - basis @ (basis.T @ matrix), rank)


def _chains(
    A: Array, B: Array, C: Array, inputs: Array, finishing: tuple[int, ...]
) -> tuple[Array, Array, Array]:
    """Return the states, inputs and outputs of the integrator chains, the shortest first.

    A chain starts at B u and climbs by A until it shows in the output; `finishing` says how many do so
    at each step. Adding finished chains to the others keeps those out of the directions already taken.
    """
    n, p = len(A), len(C)
    growing = (B @ inputs)[None]  # indexed by (step, state, chain)
    finished = np.zeros((1, n, 0))  # the same, with each chain ending at the last step
    done: list[tuple[Array, Array]] = []
    for many in finishing:
        if not inputs.shape[1]:
            break
        growing = growing - finished @ np.linalg.lstsq(C @ finished[-1], C @ growing[-1])[0]
        turn = np.linalg.svd(C @ growing[-1])[2].T
        growing, inputs = growing @ turn, inputs @ turn
        for index in range(many):
            # Scale each chain so that its two ends are equally far from size one.
            size = np.sqrt(np.linalg.norm(growing[0, :, index]) * np.linalg.norm(growing[-1, :, index]))
            done.append((growing[::-1, :, index].T / size, inputs[:, [index]] / size))
        finished = np.concatenate([finished, growing[:, :, :many]], axis=2)
        finished = np.concatenate([np.zeros((1, *finished.shape[1:])), finished])
        growing, inputs = np.concatenate([growing, A @ growing[-1:]])[:, :, many:], inputs[:, many:]
    states = np.hstack([np.zeros((n, 0)), *(chain for chain, _ in done)])
    tops = np.hstack([np.zeros((p, 0)), *(C @ chain[:, :1] for chain, _ in done)])
    return states, np.hstack([inputs[:, :0], *(column for _, column in done)]), tops


class _Frame:
    """The system in the state coordinates `T`, which are improved block by block."""

    def __init__(
        self,
        A: Array,
        B: Array,
        C: Array,
        T: Array,
        states: dict[str, int],
        inputs: dict[str, int],
        outputs: dict[str, int],
    ) -> None:
        self._original, self.T = (A, B, C), T
        self.x, self.u, self.y = spans(states), spans(inputs), spans(outputs)
        self.x["a"], self.x["v"] = slice(states["c"], self.x["b"].start), slice(0, self.x["b"].start)
        self._update()

    def _update(self) -> None:
        (A, B, C), T = self._original, self.T
        self.A, self.B, self.C = np.linalg.solve(T, A @ T), np.linalg.solve(T, B), C @ T

    def _tilt(self, block: str, towards: str, amount: Array) -> None:
        self.T[:, self.x[block]] += self.T[:, self.x[towards]] @ amount
        self._update()

    def _part(self, rows: str, columns: str) -> Array:
        return self.A[self.x[rows], self.x[columns]]

    def separate(self, chains: tuple[int, ...]) -> None:
        x, tops = self.x, np.cumsum([0, *chains[:-1]])[: len(chains)]
        # x_b must not show in y_d, and may drive each chain only at its input's end.
        amount = np.zeros(self._part("d", "b").shape)
        amount[tops] = -self.C[self.y["d"], x["b"]]
        self._tilt("b", "d", amount)
        amount = np.zeros(amount.shape)
        for top, length in zip(tops, chains, strict=True):
            for row in range(top, top + length - 1):
                amount[row + 1] = amount[row] @ self._part("b", "b") - self._part("d", "b")[row]
        self._tilt("b", "d", amount)
        # x_a may drive x_c only through B_c, and x_b may drive both only through C_b.
        self._tilt(
            "a",
            "c",
            _decoupler(
                self._part("c", "c"), self.B[x["c"], self.u["c"]], self._part("a", "a"), self._part("c", "a")
            ),
        )
        transposed = (
            self._part("b", "b").T,
            self.C[self.y["b"], x["b"]].T,
            self._part("v", "v").T,
            self._part("v", "b").T,
        )
        self._tilt("b", "v", -_decoupler(*transposed).T)

    def cleaned(self, chains: tuple[int, ...]) -> tuple[Array, Array, Array, float]:
        """Return A, B and C with exact zeros and ones, and the largest relative change that this took."""
        x, u, y = self.x, self.u, self.y
        ends = x["d"].start + np.cumsum(chains, dtype=int)
        bottoms, tops = ends - 1, ends - np.array(chains, dtype=int)
        A, B, C = np.zeros(self.A.shape), np.zeros(self.B.shape), np.zeros(self.C.shape)
        B[:, u["0"]], B[x["c"], u["c"]] = self.B[:, u["0"]], self.B[x["c"], u["c"]]
        C[y["0"]], C[y["b"], x["b"]] = self.C[y["0"]], self.C[y["b"], x["b"]]
        B[bottoms, u["d"]] = C[y["d"], tops] = np.eye(len(chains))
        A[x["d"], x["d"]] = np.eye(sum(chains), k=1)
        A[bottoms], A[:, tops] = self.A[bottoms], self.A[:, tops]
        for name in ("c", *ZERO_BLOCKS, "b"):
            A[x[name], x[name]] = self._part(name, name)
        B_c, C_b = B[x["c"], u["c"]], C[y["b"], x["b"]]
        A[x["c"], x["a"]] = B_c @ np.linalg.lstsq(B_c, self._part("c", "a"))[0]
        A[x["v"], x["b"]] = np.linalg.lstsq(C_b.T, self._part("v", "b").T)[0].T @ C_b
        size = max(float(np.linalg.norm(matrix)) for matrix in (self.A, self.B, self.C)) or 1.0
        return (
            A,
            B,
            C,
            max(float(np.linalg.norm(new - old)) for new, old in ((A, self.A), (B, self.B), (C, self.C)))
            / size,
        )


def _decoupler(A: Array, B: Array, other: Array, link: Array) -> Array:
    """Return a small P for which A P - P other + link lies in im B, where (A, B) is controllable.

    Any feedback that parts the spectra of A and `other` gives a Sylvester equation with a solution.
    """
    if link.size == 0:
        return np.zeros(link.shape)
    random, size = np.random.default_rng(0), np.linalg.norm(A) + np.linalg.norm(other) or 1.0
    link = link - B @ np.linalg.lstsq(B, link)[0]
    feedbacks = (
        share * size / np.linalg.norm(B) * random.standard_normal(B.T.shape)
        for share in (0, 0.1, 0.3, 1, 1, 3)
    )

    def flaw(P: Array) -> float:
        rest = A @ P - P @ other + link
        error = (
            np.linalg.norm(rest - B @ np.linalg.lstsq(B, rest)[0]) / size
            if np.isfinite(rest).all()
            else np.inf
        )
        return float(error + np.finfo(float).eps * np.nan_to_num(np.linalg.norm(P), nan=np.inf))

    with np.errstate(all="ignore"):
        return min((scipy.linalg.solve_sylvester(A + B @ F, -other, -link) for F in feedbacks), key=flaw)
