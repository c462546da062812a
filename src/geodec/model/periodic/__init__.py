"""Periodic models and their results, under the names that `geodec.periodic` gives them."""

from geodec.model.periodic.assignment import Assignment
from geodec.model.periodic.plant import AnyPlant, Plant
from geodec.model.periodic.results import Design, Structure
from geodec.model.periodic.sampling import sample
from geodec.model.periodic.system import AnySystem, System, steps_of

__all__ = [
    "AnyPlant",
    "AnySystem",
    "Assignment",
    "Design",
    "Plant",
    "Structure",
    "System",
    "sample",
    "steps_of",
]
