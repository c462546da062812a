"""Spend a design's freedom: on the user's poles, or else on the gentlest move into the region."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geodec.errors import InputError
from geodec.geometry.controlled import ControlledInvariant
from geodec.geometry.quadruple import Pair
from geodec.linalg import placement
from geodec.linalg.pairing import pairing
from geodec.linalg.subspace import columns, coordinates, equations
from geodec.linalg.tolerances import CANCELLED
from geodec.model import formatting
from geodec.model.arrays import LARGEST_ENTRY, NEGLIGIBLE, Array, ComplexArray, count
from geodec.model.region import Domain

Poles: TypeAlias = ArrayLike | Sequence[complex] | Mapping[str, ArrayLike | Sequence[complex]]
"""All free poles in one list, or a list for some of the groups that `free_poles` names."""


@dataclass(frozen=True)
class Placer:
    """Chooses the gain for each group of free poles. See `placement.stabilize` for `rate` and `depth`."""

    domain: Domain | None
    rate: float
    depth: float
    wanted: Mapping[str, ComplexArray] = field(default_factory=dict)

    def gain(self, group: str, pair: Pair) -> Array:
        """Return K for which A + B K has this group's poles, beside the pair's fixed modes."""
        if pair.reachable.dim == 0 or (self.domain is None and group not in self.wanted):
            return np.zeros(pair.B.shape[::-1])
        free = pair.free
        A, B = free.A.to_float(), free.B.to_float()
        if group in self.wanted:
            gain = placement.place(A, B, self.wanted[group])
        else:
            assert self.domain is not None
            gain = placement.stabilize(A, B, self.domain, self.rate, self.depth)
        return gain @ coordinates(pair.reachable).to_float()

    def inside(self, invariant: ControlledInvariant, group: str = "internal") -> Array:
        """Return the input that holds the state in the subspace, from its coordinates there."""
        return invariant.gain.to_float() + columns(invariant.free).to_float() @ self.gain(
            group, invariant.inner
        )

    def friend(self, invariant: ControlledInvariant, prefix: str = "") -> Array:
        """Return a friend that places the internal and the external poles."""
        inside = self.inside(invariant, prefix + "internal") @ coordinates(invariant.space).to_float()
        return (
            inside + self.gain(prefix + "external", invariant.outer) @ equations(invariant.space).to_float()
        )


def free_counts(invariant: ControlledInvariant, prefix: str = "") -> dict[str, int]:
    """Count the poles that `Placer.friend` can place."""
    return {
        prefix + "internal": invariant.inner.reachable.dim,
        prefix + "external": invariant.outer.reachable.dim,
    }


def read_poles(poles: Poles | None, domain: Domain | None) -> dict[str | None, ComplexArray]:
    """Validate `poles=` as far as that needs no geometry. A plain list gets the key None."""
    if poles is None:
        return {}
    if isinstance(poles, Mapping):
        return {str(group): _pole_list(values, domain) for group, values in poles.items()}
    return {None: _pole_list(poles, domain)}


def _pole_list(given: object, domain: Domain | None) -> ComplexArray:
    try:
        values = np.array(given, dtype=complex).ravel()
    except (TypeError, ValueError):
        raise InputError("poles must be a list of numbers, or a dict of such lists by group") from None
    if not np.all(np.abs(values) <= LARGEST_ENTRY):
        raise InputError("poles must be finite")
    real = np.abs(values.imag) <= CANCELLED * np.abs(values)
    upper, lower = values[~real & (values.imag > 0)], values[~real & (values.imag < 0)].conj()
    if len(upper) != len(lower) or not np.allclose(
        lower[pairing(upper, lower)], upper, rtol=NEGLIGIBLE, atol=0
    ):
        raise InputError("poles: each complex pole must come with its conjugate, in the same group")
    if domain and (outside := values[domain.depth(values) <= 0]).size:
        raise InputError(f"poles: not {domain.adjective}, as stable= asks: {formatting.modes(outside)}")
    # Keep the user's order, with each conjugate right after its partner.
    pairs = (
        [v.real] if is_real else [v, v.conjugate()] * int(v.imag > 0)
        for v, is_real in zip(values, real, strict=True)
    )
    return np.array([value for pair in pairs for value in pair], dtype=complex)


def share_out(lists: Mapping[str | None, ComplexArray], free: Mapping[str, int]) -> dict[str, ComplexArray]:
    """Give each group of free poles its values. A plain list fills the groups in order."""
    offer = ", ".join(f"{size} {group}" for group, size in free.items()) or "none"
    shares = {}
    for group, values in lists.items():
        if group is not None and group not in free:
            raise InputError(f"poles: this design has no group {group!r:.40}; its free poles are: {offer}")
        size = sum(free.values()) if group is None else free[group]
        if len(values) != size:
            where = "this design" if group is None else f"the group {group!r}"
            raise InputError(
                f"poles: {len(values)} given, but {where} has {count(size, 'free pole')} ({offer})"
            )
        shares.update(_fill(values, free, offer) if group is None else {group: values})
    return shares


def _fill(values: ComplexArray, free: Mapping[str, int], offer: str) -> dict[str, ComplexArray]:
    items = [[value, value.conjugate()] if value.imag else [value] for value in values if value.imag >= 0]
    spare_reals = int((values.imag == 0).sum()) - sum(size % 2 for size in free.values())
    if spare_reals < 0:
        raise InputError(f"poles: each group with an odd number of free poles needs a real one ({offer})")
    shares = {}
    for group, size in free.items():
        share: list[complex] = []
        while (room := size - len(share)) > 0:
            # A real pole in an even space needs a second, and must not take what a later odd group needs.
            allowed = {1: room % 2 == 1 or spare_reals >= 2, 2: room >= 2}
            item = items.pop(next(index for index, item in enumerate(items) if allowed[len(item)]))
            spare_reals -= 2 * (len(item) == 1 and room % 2 == 0)
            share += item
        shares[group] = np.array(share, dtype=complex)
    return shares
