"""Disturbance decoupling for linear plants: a checked controller, or the reason that none exists."""

from geodec import periodic
from geodec.errors import AccuracyError, BudgetError, GeodecError, InputError, MissingExtraError
from geodec.io import load, load_controller, plant_from, save, to_control, to_scipy
from geodec.model.design import Check, Condition, Design, Verdict, Witness
from geodec.model.plant import Plant
from geodec.model.region import Region
from geodec.model.system import System

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "BudgetError",
    "Check",
    "Condition",
    "Design",
    "GeodecError",
    "InputError",
    "MissingExtraError",
    "Plant",
    "Region",
    "System",
    "Verdict",
    "Witness",
    "load",
    "load_controller",
    "periodic",
    "plant_from",
    "save",
    "to_control",
    "to_scipy",
]
