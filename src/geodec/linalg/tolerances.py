"""Every threshold of the synthesis, with its reason. The check has its own, in `verify.limits`.

All are relative, and apply in balanced units unless they say otherwise. Budgets of searches, which change how
long a search runs and never what counts as zero, stay with their searches.
"""

from __future__ import annotations

import sys

EPS = sys.float_info.epsilon

NEGLIGIBLE = 1e-9
"""A part this small is left out of a message or a guess. No verdict rests on it."""

# The accuracy of the data

DEFAULT_TOL = 1e-13
"""Some 500 rounding units: well above rounding, so that the perturbations of the copies dominate it."""

FINEST_TOL, COARSEST_TOL = 1e-15, 1e-3
"""A finer perturbation is lost in rounding, and a coarser one leaves no digit by which to tell a zero."""

OTHER_TOLS = 1e-9, 1e-11, 3e-15
"""The other accuracies at which a doubtful answer is tested. The check notices errors above the coarsest."""

SHORT_DIGITS = 12
"""Numbers with at most this many significant digits look typed or tabulated. One computed number in 1000 does too."""

SPURIOUS_WHEN_BALANCED = 1e-4
"""Balancing spreads the smallness of a spurious entry over its neighbours, but leaves it smaller than this."""

TINY_WEIGHT = 1e-5
"""The weight of a tiny entry in balancing. It decides only where it is the sole link between two parts."""

GRADED_SPAN, GRADED_GAP = 6, 8
"""Entries are graded if they span over that many decades with no gap this wide. Rounding leaves a gap of about 16."""


def spurious_level(tol: float | None = None) -> float:
    """Return the size, beside its neighbours, below which an entry may be the rounding error of a zero."""
    return 0.1 * max(tol or 0.0, DEFAULT_TOL)


# Trusting a result

BEYOND_DOUBT = 1e6
"""A "no" with this gap survives errors in the data ten times as large as any that the check would let pass."""

NARROW_MARGIN = 1e-6
"""A condition that fails by less may do so because the data are less accurate than assumed."""

GOOD_LEAK = 1e-10
"""A controller that passes with a larger leak is kept only if no other candidate does better."""

CANCELLED = 1e-12
"""A sum this far below its terms is zero, where that only steers a guess or words a message."""

GAIN_ROUNDING = 1e-12
"""Orthogonal bases of a thousand states leave errors of this size in a gain. The check decides if they were errors."""

SAME_MOMENTS = 1e-10
"""Two lists of eigenvalues stand for the same ones if their sums, and their sums of squares, agree this well."""

# Fitting a gain to the frequency response

FIT_ROUNDING = 1e-4
"""A residual weighs against the open loop's gain plus this share of what the matrices could pass, as in the check."""

FIT_MOTION = 100
"""That share grows with the motion of the closed loop, up to this multiple of the open loop's."""

FITS, MISFITS = 5e-8, 1e-5
"""A gain fits if it comes near the check's limit. A best fit that misses that 1000 times over shows an obstacle."""

FIT_LEVELS = 1e-10, 3e-9
"""The leaks that a fitted gain aims at. The larger leaves more directions free for stability, and still passes."""

UNEXCITED, EXCITED = 1e-7, 1e-5
"""If w enters a pole this weakly, a loop without that pole may pass the check; if this strongly, none can."""

FIT_UNKNOWNS = 600
"""The largest order times number of signals for a fit, whose cost grows with the cube of this."""

# Placing poles

SLOWEST_RATE = 1e-4
"""A pole this much slower than the plant is taken for an integrator, which sets no time scale."""

OTHER_POLE = 0.1
"""Poles this far apart are different ones, even if rounding has scattered a multiple pole."""

POLE_DEPTHS = 0.1, 0.01, 0.5
"""How far inside the region moved poles go, beside the plant's rates, in the order tried: gentle, gentler, firm."""

SAME_POLE = 1e-3
"""Poles this close count as one multiple pole, which rounding scatters; and slower poles than this count as zero."""

SENSITIVE_MODES = 1e-2
"""Fixed modes that two computations give this differently get a warning. A triple pole scatters by far less."""

# The sizes at which a method becomes too dear

EXACT_ORDER, EXACT_STATE_STEPS = 100, 300
"""The rationals go first up to this order, and this order times period. Their numbers grow with both."""

MODULAR_ORDER, MODULAR_STATE_STEPS = 200, 5000
"""Up to these, arithmetic modulo a prime costs no more than a few floating-point attempts."""

LARGE_ORDER = 150
"""Above this order, the time goes into LAPACK and not into Python, so each perturbed copy costs in full."""

THOROUGH_ORDER = 400
"""Above this order, `zeros` only screens a long single chain for modes that rounding has hidden."""
