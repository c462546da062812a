"""Periodic discrete-time systems: models, lifting, invariants and designs."""

from geodec.linalg.polynomial import PolynomialMatrix
from geodec.periodic import subspaces
from geodec.periodic.analysis import Structure, reachable, s_star, structure, unobservable, v_star
from geodec.periodic.assignment.design import assign_invariant_polynomials, assign_multipliers
from geodec.periodic.assignment.parameterization import Parameterization, parameterize
from geodec.periodic.assignment.result import Assignment
from geodec.periodic.decoupling.result import Design
from geodec.periodic.design import check, closed_loop, decouple, survey
from geodec.periodic.lifting import lift, multipliers
from geodec.periodic.model import Plant, System
from geodec.periodic.realization import minimal
from geodec.periodic.sampling import sample
from geodec.periodic.transfer import TransferMatrix, invariant_polynomials, transfer_matrix

__all__ = [
    "Assignment",
    "Design",
    "Parameterization",
    "Plant",
    "PolynomialMatrix",
    "Structure",
    "System",
    "TransferMatrix",
    "assign_invariant_polynomials",
    "assign_multipliers",
    "check",
    "closed_loop",
    "decouple",
    "invariant_polynomials",
    "lift",
    "minimal",
    "multipliers",
    "parameterize",
    "reachable",
    "s_star",
    "sample",
    "structure",
    "subspaces",
    "survey",
    "transfer_matrix",
    "unobservable",
    "v_star",
]
