"""Periodic models and their results, under the names that `geodec.periodic` gives them."""

from geodec.model.periodic.assignment import Assignment
from geodec.model.periodic.plant import Plant
from geodec.model.periodic.results import Design, Structure
from geodec.model.periodic.sampling import sample
from geodec.model.periodic.system import System

__all__ = ["Assignment", "Design", "Plant", "Structure", "System", "sample"]
