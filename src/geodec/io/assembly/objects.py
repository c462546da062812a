"""Make a system of one of MATLAB's model objects."""

from __future__ import annotations

from geodec.io.assembly import labels
from geodec.io.options import Log, Options
from geodec.io.variables import Scope
from geodec.model.system import System


def system(scope: Scope, options: Options, log: Log) -> System:
    """Return the system of a scope whose variables are a `ModelObject`."""
    A, B, C, D, E = map(scope.take, "ABCDE")
    names = labels.signal_names(scope, ("inputs", "outputs", "states"))
    return System(A, B, C, D, labels.sample_time(scope, options.dt, log) or 0, E=E, **names)
