"""Files, and the models of other libraries."""

from geodec.io.adapters.libraries import as_system, plant_from, to_control, to_scipy
from geodec.io.codec import encode
from geodec.io.options import Log, Options, ReadingWarning
from geodec.io.reading import load, load_controller, read
from geodec.io.writers.saving import save

__all__ = [
    "Log",
    "Options",
    "ReadingWarning",
    "as_system",
    "encode",
    "load",
    "load_controller",
    "plant_from",
    "read",
    "save",
    "to_control",
    "to_scipy",
]
