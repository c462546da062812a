"""Disturbance decoupling for linear plants: a checked controller, or the reason that none exists."""

from geodec import periodic, subspaces
from geodec.api.analysis import structure, zeros
from geodec.api.design import decouple, free_poles, observer
from geodec.api.loops import check, closed_loop
from geodec.errors import AccuracyError, BudgetError, GeodecError, InputError, MissingExtraError
from geodec.geometry.structure import Structure
from geodec.io import load, load_controller, plant_from, save, to_control, to_scipy
from geodec.linalg.subspace import Subspace
from geodec.model.design import Check, Condition, Design, Verdict, Witness
from geodec.model.plant import Plant
from geodec.model.region import Region
from geodec.model.results import FeedforwardDesign, ObserverDesign
from geodec.model.system import System
from geodec.subspaces import image, kernel

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "BudgetError",
    "Check",
    "Condition",
    "Design",
    "FeedforwardDesign",
    "GeodecError",
    "InputError",
    "MissingExtraError",
    "ObserverDesign",
    "Plant",
    "Region",
    "Structure",
    "Subspace",
    "System",
    "Verdict",
    "Witness",
    "check",
    "closed_loop",
    "decouple",
    "free_poles",
    "image",
    "kernel",
    "load",
    "load_controller",
    "observer",
    "periodic",
    "plant_from",
    "save",
    "structure",
    "subspaces",
    "to_control",
    "to_scipy",
    "zeros",
]
