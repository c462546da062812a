"""The kinds of thing that a file can hold. Reading a file constructs no other class than these and
the classes that their fields name. A kind's name is part of the file format, and never changes."""

from __future__ import annotations

from geodec.model import periodic
from geodec.model.advice import Advice, Robustness
from geodec.model.coordinates import SpecialCoordinateBasis
from geodec.model.design import Check, Design
from geodec.model.plant import Plant
from geodec.model.results import AlmostDesign, FeedforwardDesign, ObserverDesign
from geodec.model.static import StaticDesign
from geodec.model.survey import Survey
from geodec.model.system import System

MODELS: dict[str, type] = {
    "plant": Plant,
    "system": System,
    "periodic_plant": periodic.Plant,
    "periodic_system": periodic.System,
}

RESULTS: dict[str, type] = {
    "design": Design,
    "feedforward_design": FeedforwardDesign,
    "observer_design": ObserverDesign,
    "static_design": StaticDesign,
    "almost_design": AlmostDesign,
    "advice": Advice,
    "robustness": Robustness,
    "special_coordinate_basis": SpecialCoordinateBasis,
    "survey": Survey,
    "check": Check,
    "periodic_design": periodic.Design,
    "periodic_structure": periodic.Structure,
    "periodic_assignment": periodic.Assignment,
}

KINDS = MODELS | RESULTS
