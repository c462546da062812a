"""Periodic discrete-time systems: models, lifting, invariants and designs."""

from geodec.periodic.lifting import lift, multipliers
from geodec.periodic.model import Plant, System
from geodec.periodic.sampling import sample

__all__ = [
    "Plant",
    "System",
    "lift",
    "multipliers",
    "sample",
]
