"""Periodic discrete-time systems: models, lifting, invariants and designs."""

from geodec.periodic.model import Plant, System

__all__ = [
    "Plant",
    "System",
]
