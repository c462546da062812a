"""Periodic discrete-time systems: models, lifting, invariants and designs."""

from geodec.linalg.polynomial import PolynomialMatrix
from geodec.periodic.assignment.design import assign_invariant_polynomials, assign_multipliers
from geodec.periodic.assignment.parameterization import Parameterization, parameterize
from geodec.periodic.assignment.result import Assignment
from geodec.periodic.lifting import lift, multipliers
from geodec.periodic.model import Plant, System
from geodec.periodic.realization import minimal
from geodec.periodic.sampling import sample
from geodec.periodic.transfer import TransferMatrix, invariant_polynomials, transfer_matrix

__all__ = [
    "Assignment",
    "Parameterization",
    "Plant",
    "PolynomialMatrix",
    "System",
    "TransferMatrix",
    "assign_invariant_polynomials",
    "assign_multipliers",
    "invariant_polynomials",
    "lift",
    "minimal",
    "multipliers",
    "parameterize",
    "sample",
    "transfer_matrix",
]
