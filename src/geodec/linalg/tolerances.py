"""Every threshold of the synthesis, with its reason. The check has its own, in `verify.limits`.

`model.arrays` has the three that models need too: NEGLIGIBLE, UNDERFLOW and LARGEST_ENTRY.

All are relative, and apply in balanced units unless they say otherwise. The budgets and starting
values of a search, which never change what counts as zero, stay with that search.
"""

from __future__ import annotations

import sys

# Small and large, where that only steers a search or words a message

EPS = sys.float_info.epsilon

ROUNDING = 1e-14
"""What a short computation leaves in place of a zero."""

CANCELLED = 1e-12
"""What a long sum leaves in place of a zero. Orthogonal bases of a thousand states leave as much in a gain."""

NEARLY_SINGULAR = 1e-7
"""About the square root of the rounding unit: dividing by less loses over half of the digits."""

SAFE_PIVOT = 1e-5
"""A block of a descriptor model with no smaller pivot is divided out as it is. That leaves the check three digits."""

NOTABLE_LOSS = 1e6
"""If solving a descriptor model's equations magnifies errors by more, rounding alone comes near the check's limit."""

HIGH_GAIN, HIGHEST_GAIN = 1e4, 1e6
"""A gain multiplies errors, so beyond the first a safer method is used. A search ends at the second, because
equations with no solution have ever better near misses at ever higher gain."""

CONVERGED = 1e-11
"""A residual at which an iteration has found its solution. It leaves a thousandfold room under the check's limit."""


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

WEAK_WEIGHT, TINY_WEIGHT = 1e-3, 1e-5
"""The weights in balancing of the user's own time scale and of a tiny entry. They decide where nothing else does."""

SAFE_TO_SQUARE = 1e40
"""Balancing multiplies squares of entries, so larger ones are first brought down through their logarithms."""

GRADED_SPAN, GRADED_GAP = 6, 8
"""Entries are graded if they span over that many decades with no gap this wide. Rounding leaves a gap of about 16."""


def spurious_level(tol: float | None = None) -> float:
    """Return the size, beside its neighbours, below which an entry may be the rounding error of a zero."""
    return max(0.1 * (tol or 0.0), ROUNDING)


# Deciding a rank

NOISE_FLOOR, PLAIN_NOISE = 0.1, 100
"""The noise in units of `tol`: at least the first, for rounding that the copies share; without copies, the second."""

NEVER_NOISE, LARGEST_NOISE = 1e7, 1e-2
"""A quantity above this many `tol`, or above this size, is not dropped, whatever the perturbed copies say."""

CHANCE_AGREEMENT = 10.0
"""Copies that have lost all accuracy still agree to a digit by chance, so keeping a quantity needs one digit more."""

REPRODUCED = 1e-3
"""A quantity on which the copies agree to three digits needs no further test."""

# Trusting a result

BEYOND_DOUBT = 1e6
"""A "no" with this gap survives errors in the data ten times as large as any that the check would let pass."""

NARROW_MARGIN = 1e-6
"""A condition that fails by less may do so because the data are less accurate than assumed."""

SCB_RESIDUAL = 1e-5
"""Special coordinates are refused if more than this had to be rounded to zero to give their pattern."""

GOOD_LEAK = 1e-10
"""A controller that passes with a larger leak is kept only if no other candidate does better."""


SHORTCUT_ACCURACY = 1e-11
"""Where exact arithmetic or a pattern of zeros could give zeros to the last digit, floating point must promise this."""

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

# Least norms

STRUCTURE_ERROR = 1e3
"""The signals behind a lower bound must be exact for a plant within this many `tol` of the given one."""

SMALLEST_GOAL = 1e-8
"""Without a lower bound, the search for the least norm stops at this share of a gentle controller's norm. The check
counts a smaller leak as decoupled."""

DOUBTFUL_BOUND = 1e-4
"""A lower bound below this share of a gentle controller's norm may be noise, so the conditions for zero are asked."""

TINY_COST = 1e-3
"""A cost on a control this far below the rest of z is squared in a Hamiltonian matrix, where rounding can swamp the
bound. So the plant without it gives a bound too."""

FINEST_SLACK = 1e-5
"""The lower bound gives up `NARROW_MARGIN`, so a slack near that could never be met."""

NEARBY_TOLS = 1e-7, 1e-5, 1e-4, COARSEST_TOL
"""The accuracies at which a plant is taken for a nearby one that decouples exactly. The check judges the result."""

# Placing poles

SLOWEST_RATE = 1e-4
"""A pole this much slower than the plant is taken for an integrator, which sets no time scale."""

OTHER_POLE = 0.1
"""Poles this far apart are different ones, even if rounding has scattered a multiple pole."""

POLE_DEPTHS = 0.1, 0.01, 0.5
"""How far inside the region moved poles go, beside the plant's rates, in the order tried: gentle, gentler, firm."""

POLE_ACCURACY = 1e-6
"""A simple pole is where it should be if it is this close. Rounding splits a double pole by about 1e-8."""

SAME_POLE = 1e-3
"""Poles this close count as one multiple pole, which rounding scatters; and slower poles than this count as zero."""

SENSITIVE_MODES = 1e-2
"""A fixed mode gets a warning if two computations of it differ by this part of its size. No mode counts as smaller
than this part of the largest pole, so that a triple pole at zero scatters by less."""

# Assigning invariant polynomials

FAR_ERROR, USELESS_ERROR = 1e-6, 1e-2
"""Relative errors in det(I - d E) at which the rounded controller earns a warning, and is withheld."""

FAR_SHIFT = 0.05
"""A multiplier has moved far beyond this share of its distance from the unit circle, or of `SAME_POLE`."""

TUNING_PROGRESS, TUNING_LOSS = 1e-4, 0.1
"""The tuning stops at the first as its relative progress, and rounding its result may add the second to the
logarithm of the cost. Both are loose, because only the order of magnitude of the gain matters."""

TUNING_FLOOR = 1e-8
"""Singular values are raised by this share of the largest, so that no direction is scaled without bound."""

# Realising a transfer matrix

COEFFICIENT_TOL = 1e-12
"""The relative error allowed for in coefficients, which have usually been multiplied out in floats."""

RANK_TOLS = (1e-4, 1e-6, 1e-8, 1e-10, COEFFICIENT_TOL, ROUNDING)
"""The tolerances at which reductions are tried. The frequency response judges each."""

ROUNDED_DIGITS = 4
"""Typed numbers with this many digits may have been cut from longer ones. Shorter ones are taken as they stand."""

ROOT_SCATTER = 5
"""A root may be off by this multiple of its largest move in the disturbed copies."""

NOISE_ALLOWANCE = 100
"""Rounding explains a change of this multiple of what the copies show. They are few, and a fit spreads the errors."""

SMALL_CHANGE = 1e-5
"""How much a reduction within `COEFFICIENT_TOL` may change the response."""

LARGEST_CHANGE = 1e-3
"""How much any reduction may change it, however little the coefficients say about it."""

TYPED_CHANGE = 0.05
"""The same for numbers that were cut to a few digits. A warning states the change."""

# Undoing a zero-order hold

RESAMPLED = 1e-6
"""A continuous model, or a fraction of a sample in it, must give the sampled matrices back to this accuracy."""

FADED = 1e-30
"""Sampling drops entries below 1e-100, as between the ends of a long rod. Over two samples they stay below this."""

FASTEST_RATE = 1e3
"""No mode decays faster than this per sample and leaves a trace in floats. A larger logarithm comes from a multiple
pole at zero that rounding has scattered."""

# Margins

MU_ACCURACY = 1e-3
"""The scales behind a bound on the structured singular value are improved until its peak is this near their best."""

# The sizes at which a method becomes too dear

EXACT_ORDER, EXACT_STATE_STEPS = 100, 300
"""The rationals go first up to this order, and this order times period. Their numbers grow with both."""

MODULAR_ORDER, MODULAR_STATE_STEPS = 200, 5000
"""Up to these, arithmetic modulo a prime costs no more than a few floating-point attempts."""

LARGE_ORDER = 150
"""Above this order, the time goes into LAPACK and not into Python, so each perturbed copy costs in full."""
