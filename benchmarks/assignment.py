"""The cost and the quality of invariant polynomial assignment, and the cost of characteristic multipliers.

Run ``python benchmarks/assignment.py``. Times are processor times on one thread. Each is given beside its
ratio to a reference operation from the same run.
"""

from measure import seconds

# isort: split
import warnings

import numpy as np
from flint import fmpz_mat

from geodec import periodic


def random_plant(seed, period, n, signals, decimals=2):
    random = np.random.default_rng(seed)
    shapes = (n, n), (n, signals), (signals, n)
    return periodic.System(*(random.uniform(-1, 1, (period, *shape)).round(decimals) for shape in shapes))


def spread(n):
    return np.linspace(0.8, -0.4, n).round(2)


def gain(controller):
    matrices = *controller.A, *controller.B, *controller.C, *controller.D
    return max(np.abs(matrix).max(initial=0) for matrix in matrices)


def speed():
    integers = fmpz_mat(np.random.default_rng(0).integers(-(2**62), 2**62, (50, 50)).tolist())
    reference = seconds(integers.inv, repeats=3)[0]
    print(f"Design with both checks; the reference, an exact inverse of order 50, takes {reference:.2f} s")
    print("  period  n  signals  decimals   seconds   ratio   states   gain   error after rounding")
    for size in [(2, 3, 1, 2), (4, 5, 2, 2), (6, 6, 2, 2), (6, 6, 2, 17), (12, 6, 2, 2), (6, 10, 2, 2)]:
        runs = [
            seconds(periodic.assign_multipliers, random_plant(seed, *size), spread(size[1]))
            for seed in range(3)
        ]
        slowest, controllers = max(run[0] for run in runs), [run[1].controller for run in runs]
        print(
            "  {:6} {:2} {:8} {:9}".format(*size),
            f"{slowest:9.2f} {slowest / reference:7.1f} {max(c.order for c in controllers):8}",
            f"{max(map(gain, controllers)):6.3g} {max(run[1].coefficient_error for run in runs):11.1e}",
        )
    print("  Each figure is the worst of three plants.")


def quality():
    """Compare with the paper's construction, which has a diagonal F and T(d) = d times a constant."""
    rows = []
    for seed in range(20):
        plant, wanted = random_plant(seed, 3, 3, 1), np.poly(spread(3)).round(6)
        F = np.array(
            [np.diag([coefficient, power == 0, power == 0]) for power, coefficient in enumerate(wanted)]
        )
        T = [np.zeros((3, 3)), np.random.default_rng(seed).integers(1, 10, (3, 3)) / 10]
        designs = (
            periodic.assign_invariant_polynomials(plant, [wanted]),
            periodic.parameterize(plant, [wanted], F=F).design(T),
        )
        if all(design.controller for design in designs):
            rows.append([(d.controller.order, gain(d.controller), d.coefficient_error) for d in designs])
    print(f"\nMedians over {len(rows)} plants of period 3 with 3 states, one input and one output")
    for name, (order, size, error) in zip(("default", "diagonal F"), np.median(rows, axis=0), strict=True):
        print(
            f"  {name:<11} {order:4.1f} states, largest entry {size:7.3g}, error after rounding {error:.1e}"
        )


def multipliers():
    print("\nMultipliers of 10 states, against one QR factorisation of every A[k] in a loop")
    for period in (100, 1000, 10_000):
        plant = random_plant(0, period, 10, 1, 17)
        taken = seconds(periodic.multipliers, plant, repeats=3)[0]
        reference = seconds(lambda A: [np.linalg.qr(a) for a in A], plant.A, repeats=3)[0]
        print(f"  period {period:6}: {taken:6.3f} s, ratio {taken / reference:.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    speed()
    quality()
    multipliers()
