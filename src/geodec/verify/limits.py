"""Every threshold of the closed-loop check. None of them is used by the synthesis."""

LEAK_LIMIT = 1e-8
"""The largest ratio of the closed loop's gain to the open loop's. It is half of a float's digits, which
leaves the other half to the conditioning of the plant and of the design."""

ENTRY_ERROR = 1e-13
"""The relative error that the entries of a plant and a controller may have. It is some 500 rounding units,
since they come out of long computations."""

SCATTER = 15.0
"""The leak that closing a loop in floats makes is about this far below its bound, and up to this far above what
one evaluation shows."""

NORMWISE = 100.0
"""Errors that are in proportion to a matrix's largest entries may be this many times ENTRY_ERROR."""

AMPLIFICATION = 100.0
"""A loop at random parameter values may amplify its input this much, which costs only two digits."""

JITTER = 2e-15
"""The relative error of the check's own arithmetic, some ten rounding units. Poles must survive it."""

POLE_ERROR = 5 * JITTER
"""What computing even a well-conditioned pole can move it by, beside the largest. Up to 4e-15 has been seen."""

DISTURBANCE, STAYS_PUT = 5 * JITTER, 10.0
"""A slow pole is no integrator if errors of the first size move it by less than its own size over the second. The
pieces of a chain of up to thirty integrators move by more."""

BEYOND_THE_BAND = 1e-6
"""The largest leak outside the plant's time scales, where a slow pole of the loop may amplify rounding errors."""

SMALLEST = 1e-290
"""A product below this size has lost digits to underflow, or is about to."""

GRADING = 1e-8
"""Entries that reach below this fraction of the largest, with no gap this wide among them, are graded. Fine
sampling makes such entries, whereas the rounding errors of zeros stand far apart from all others."""

SLOW = 3e-2
"""A mode is slow, or lightly damped, below this fraction. Rounding scatters a chain of ten integrators this
far, and a peak this narrow fits between the points of the frequency grid."""

OFFSET = 7e-3
"""Points lie this fraction of their frequency outside the stability boundary, so that none is on a pole."""

NORM_MARGIN = 1e-3
"""A norm must be below its bound by this fraction, which is far more than the norm's own error."""

NORM_ACCURACY, LARGE_NORM_ACCURACY = 1e-9, 1e-6
"""The relative accuracy that is asked of the level-set method for a norm, and for that of a large loop."""

GRAMIANS_AGREE = 1e-5
"""An H2 norm is taken from two Gramians if they agree this well. Their error can be ten times their difference."""

SAME_RESPONSE = 1e-6
"""A descriptor loop and its state-space form must agree to this, which is far finer than a claim about a norm."""

MODEL_ERROR = 1e-4
"""The relative error with which a robust regulator is tested. One that is not robust then leaks far above the limit."""
