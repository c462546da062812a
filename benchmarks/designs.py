"""Checked designs against one Schur decomposition of the plant's A.

Run ``python benchmarks/designs.py``, or with ``--large`` for the memory of a design at n = 3000.
"""

from measure import seconds, side_by_side

# isort: split
import argparse
import resource
from functools import partial

import numpy as np
import scipy.linalg

import geodec as gd


def random_plant(n):
    """A dense, stable plant with 4 controls and 3 regulated outputs."""
    random = np.random.default_rng(n)
    A = random.standard_normal((n, n)) / np.sqrt(n) - 1.5 * np.eye(n)
    return gd.Plant(A, *(random.standard_normal(shape) for shape in ((n, 4), (n, 2), (3, n))))


def planted(n):
    """A dense, rotated plant that a gain on its 3 measurements decouples, so that every design exists."""
    random, half = np.random.default_rng(n), n // 2
    A = random.standard_normal((n, n)) / np.sqrt(n) - 2 * np.eye(n)
    Bu, Bw, Cz, Cy = (
        random.standard_normal(shape) / np.sqrt(n) for shape in ((n, 4), (n, 2), (3, n), (3, n))
    )
    A[half:, :half] = Bw[half:] = Cz[:, :half] = 0
    K, Q = 0.3 * random.standard_normal((4, 3)), np.linalg.qr(random.standard_normal((n, n)))[0]
    return gd.Plant(Q @ (A - Bu @ K @ Cy) @ Q.T, Q @ Bu, Q @ Bw, Cz @ Q.T, Cy @ Q.T)


JOBS = {
    "full_information, random": (random_plant, lambda plant: gd.decouple(plant, "full_information")),
    "state, random (a no)": (random_plant, lambda plant: gd.decouple(plant, "state")),
    "state": (planted, lambda plant: gd.decouple(plant, "state")),
    "feedforward": (planted, lambda plant: gd.decouple(plant, "feedforward")),
    "dynamic": (planted, lambda plant: gd.decouple(plant, "dynamic")),
    "static": (planted, lambda plant: gd.decouple(plant, "static")),
    "observer": (planted, lambda plant: gd.observer(plant, "z")),
    "almost, verdict": (random_plant, lambda plant: gd.almost_decouple(plant, "state")),
    "almost, gamma": (random_plant, lambda plant: gd.almost_decouple(plant, "state", 1.0, time_limit=300)),
}


def beside_schur(job, plant, name):
    rounds = 10 if plant.order <= 100 else 1 if name == "almost, gamma" else 2
    jobs = partial(job, plant), partial(scipy.linalg.schur, plant.A)
    (time, design), (unit, _) = side_by_side(jobs, rounds)
    return time, unit, design


def against_schur(sizes=(100, 500, 1000)):
    print(f"Time in Schur decompositions at n = {sizes}, and the exponent of n over the last two")
    for name, (make, job) in JOBS.items():
        times, schur, designs = zip(*(beside_schur(job, make(n), name) for n in sizes), strict=True)
        ratios = "".join(f"{time / unit:8.1f}" for time, unit in zip(times, schur, strict=True))
        exponent = np.log(times[-1] / times[-2]) / np.log(sizes[-1] / sizes[-2])
        print(
            f"  {name:<26}{ratios}   n^{exponent:.1f}   {', '.join(design.verdict for design in designs)}",
            flush=True,
        )


def large():
    plant = random_plant(3000)
    time, design = seconds(gd.decouple, plant, "full_information")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    schur = seconds(scipy.linalg.schur, plant.A)[0]
    print(f"n = 3000: {design.verdict} in {time / schur:.1f} Schur decompositions ({time:.0f} s)")
    print(f"The process peaked at {peak / 1e9:.2f} GB, which is {peak / plant.A.nbytes:.0f} times A")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="one design at n = 3000, with its memory")
    large() if parser.parse_args().large else against_schur()
