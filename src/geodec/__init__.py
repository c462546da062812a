"""Disturbance decoupling for linear plants: a checked controller, or the reason that none exists."""

from geodec import examples, periodic, plot, robust, subspaces
from geodec.api.advice import advise, robustness
from geodec.api.almost import almost_decouple, bilinear, scb_conditions
from geodec.api.analysis import scb, structure, zeros
from geodec.api.assessment import assess
from geodec.api.attenuation import attenuate
from geodec.api.design import decouple, free_poles, square_down
from geodec.api.discretization import discretize
from geodec.api.loops import check, closed_loop
from geodec.api.observer import observer
from geodec.api.regulation import regulate
from geodec.api.structure import Structure
from geodec.api.survey import survey
from geodec.api.sweep import sweep
from geodec.engine.descriptor.second_order import second_order
from geodec.errors import (
    AccuracyError,
    BudgetError,
    ExecutionError,
    GeodecError,
    InputError,
    MissingExtraError,
)
from geodec.io import load, load_controller, plant_from, save, to_control, to_scipy
from geodec.linalg.subspace import Subspace
from geodec.model.advice import Advice, Robustness
from geodec.model.assessment import Assessment
from geodec.model.coordinates import SpecialCoordinateBasis
from geodec.model.design import Check, Condition, Design, Verdict, Witness
from geodec.model.plant import Plant
from geodec.model.region import Region
from geodec.model.results import (
    AlmostDesign,
    AttenuationDesign,
    FeedforwardDesign,
    ObserverDesign,
    RegulatorDesign,
)
from geodec.model.sampled_design import SampledDesign
from geodec.model.static import GainSet, StaticDesign
from geodec.model.survey import Survey
from geodec.model.system import System
from geodec.parallel import Failure
from geodec.report import text as _text  # noqa: F401 (it gives models and results their text)
from geodec.report.page.document import write_report
from geodec.subspaces import image, kernel
from geodec.version import __version__ as __version__

__all__ = [
    "AccuracyError",
    "Advice",
    "AlmostDesign",
    "Assessment",
    "AttenuationDesign",
    "BudgetError",
    "Check",
    "Condition",
    "Design",
    "ExecutionError",
    "Failure",
    "FeedforwardDesign",
    "GainSet",
    "GeodecError",
    "InputError",
    "MissingExtraError",
    "ObserverDesign",
    "Plant",
    "Region",
    "RegulatorDesign",
    "Robustness",
    "SampledDesign",
    "SpecialCoordinateBasis",
    "StaticDesign",
    "Structure",
    "Subspace",
    "Survey",
    "System",
    "Verdict",
    "Witness",
    "advise",
    "almost_decouple",
    "assess",
    "attenuate",
    "bilinear",
    "check",
    "closed_loop",
    "decouple",
    "discretize",
    "examples",
    "free_poles",
    "image",
    "kernel",
    "load",
    "load_controller",
    "observer",
    "periodic",
    "plant_from",
    "plot",
    "regulate",
    "robust",
    "robustness",
    "save",
    "scb",
    "scb_conditions",
    "second_order",
    "square_down",
    "structure",
    "subspaces",
    "survey",
    "sweep",
    "to_control",
    "to_scipy",
    "write_report",
    "zeros",
]
