"""The special coordinate basis of a system."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from geodec.model import formatting
from geodec.model.arrays import Array, Record


def spans(sizes: dict[str, int]) -> dict[str, slice]:
    """Return the range of each block, for blocks that follow one another."""
    return {
        name: slice(end - size, end)
        for (name, size), end in zip(sizes.items(), accumulate(sizes.values()), strict=True)
    }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpecialCoordinateBasis(Record, formatting.Printable):
    """Coordinates that show a system's zeros and invertibility (Chen, He and Chen 1998, Theorem 2.1).

    With x = Gamma_s [x_c; x_a; x_b; x_d], u = Gamma_i [u_0; u_d; u_c; u_*] and
    y = Gamma_o [y_0; y_d; y_b; y_*], the system is (A + B_0 C_0, B, C, D), where::

            [A_cc      B_c E_ca  L_cb C_b  L_cd C_d]        [B_0c  0    B_c  0]
        A = [0         A_aa      L_ab C_b  L_ad C_d]    B = [B_0a  0    0    0]
            [0         0         A_bb      L_bd C_d]        [B_0b  0    0    0]
            [B_d E_dc  B_d E_da  B_d E_db  A_dd    ]        [B_0d  B_d  0    0]

            [C_0c  C_0a  C_0b  C_0d]        [I  0  0  0]
        C = [0     0     0     C_d ]    D = [0  0  0  0]
            [0     0     C_b   0   ]        [0  0  0  0]
            [0     0     0     0   ]        [0  0  0  0]

    (A_cc, B_c) is controllable, (A_bb, C_b) is observable, and x_d consists of integrator chains from
    u_d to y_d. A_aa is block diagonal, with the stable zeros, those on the boundary and the unstable
    ones in a-, a0 and a+. The inputs u_* and the outputs y_* are redundant.

    Attributes
    ----------
    states, inputs, outputs
        The size of each block, in order.
    chains
        The lengths of the chains in x_d. Each lists its output's state first.
    blocks
        The named blocks above. Those of x_a also come split: "A_aa-", "L_ad0", "E_da+" and so on.
    residual
        The largest relative size of what had to be rounded to zero to give this pattern.
    """

    Gamma_s: Array
    Gamma_i: Array
    Gamma_o: Array
    A: Array
    B: Array
    C: Array
    D: Array
    states: dict[str, int]
    inputs: dict[str, int]
    outputs: dict[str, int]
    chains: tuple[int, ...]
    residual: float

    @property
    def condition_numbers(self) -> dict[str, float]:
        """Those of the three transformations. Large ones mean that the blocks have lost digits."""
        transformations = {name: getattr(self, name) for name in ("Gamma_s", "Gamma_i", "Gamma_o")}
        return {name: float(np.linalg.cond(T)) if T.size else 1.0 for name, T in transformations.items()}

    def state_slice(self, name: str) -> slice:
        """Return the range of a block of the state: "c", "a-", "a0", "a+", "b", "d", or "a" for all three."""
        x = spans(self.states)
        return slice(x["a-"].start, x["a+"].stop) if name == "a" else x[name]

    @property
    def blocks(self) -> dict[str, Array]:
        A, B, C, u, y = self.A, self.B, self.C, spans(self.inputs), spans(self.outputs)
        x = {name: self.state_slice(name) for name in (*self.states, "a")}
        found = {
            "B_c": B[x["c"], u["c"]],
            "B_d": B[x["d"], u["d"]],
            "C_b": C[y["b"], x["b"]],
            "C_d": C[y["d"], x["d"]],
        }
        from_c, to_b = np.linalg.pinv(found["B_c"]), np.linalg.pinv(found["C_b"])
        for name, own in x.items():
            kind, side = name[0], name[1:]
            found[f"A_{kind}{name}"] = A[own, own]
            found[f"B_0{name}"], found[f"C_0{name}"] = B[own, u["0"]], C[y["0"], own]
            if kind != "d":
                found[f"L_{kind}d{side}"] = A[own, x["d"]] @ found["C_d"].T
                found[f"E_d{name}"] = found["B_d"].T @ A[x["d"], own]
            if kind in "ca":
                found[f"L_{kind}b{side}"] = A[own, x["b"]] @ to_b
            if kind == "a":
                found[f"E_c{name}"] = from_c @ A[x["c"], own]
        return found

    def __repr__(self) -> str:
        return f"<SpecialCoordinateBasis: {formatting.sizes(self.states)}>"
