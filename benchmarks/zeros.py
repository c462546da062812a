"""Invariant zeros against python-control with Slycot, and how their cost grows.

Run ``python benchmarks/zeros.py``. With OPENBLAS_NUM_THREADS=2 it measures the largest square system only.
"""

from measure import THREADS, peak_memory, seconds, side_by_side

# isort: split
from functools import partial

import control
import numpy as np

import geodec as gd


def dense(n, outputs=4):
    random = np.random.default_rng(n)
    A, B, C = (random.standard_normal(shape) for shape in ((n, n), (n, 4), (outputs, n)))
    return A, B, C, np.zeros((outputs, 4))


def masses(n):
    """A row of masses, springs and dampers, with a force and a position sensor on each of four."""
    random, half = np.random.default_rng(n), n // 2
    links = np.eye(half) - np.eye(half, k=-1)
    K, D = (links.T * random.uniform(low, 2 * low, half) @ links for low in (1.0, 0.1))
    A = np.block([[np.zeros((half, half)), np.eye(half)], [-K, -D]])
    places = np.linspace(0, half - 1, 4).astype(int)
    return A, np.eye(n)[:, half + places], np.eye(n)[places], np.zeros((4, 4))


def hidden(n):
    """Not generic: five outputs, all blind to one mode, in a rotated basis."""
    A, B, C, D = dense(n, 5)
    A[1:, 0] = C[:, 0] = 0
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((n, n)))[0]
    return Q @ A @ Q.T, Q @ B, C @ Q.T, D


def chain(n):
    return np.eye(n, k=1), np.eye(n)[:, -1:], np.eye(n)[:1], np.zeros((1, 1))


def against_slycot(name, make, sizes=(10, 50, 200, 1000)):
    for n in sizes:
        system, (rounds, repeats) = make(n), (5, 1) if n > 200 else (30, 5)
        jobs = partial(gd.zeros, system), control.ss(*system).zeros
        (mine, found), (theirs, expected) = side_by_side(jobs, rounds, repeats)
        counts = f"{len(found)} zeros against {len(expected)}"
        print(
            f"  {name}, n = {n:>4}: {theirs / mine:6.3f}  ({mine:.2g} s, {theirs:.2g} s; {counts})",
            flush=True,
        )


def growth():
    print("Exponents of n, from n = 500 to 2000")
    for name, job, make in (
        ("square", gd.zeros, dense),
        ("tall", gd.zeros, partial(dense, outputs=5)),
        ("chain", gd.zeros, chain),
        ("structure of a chain", gd.structure, chain),
    ):
        small, large = ([seconds(job, make(n), repeats=2)[0], peak_memory(job, make(n))] for n in (500, 2000))
        time, memory = np.log(np.divide(large, small)) / np.log(4)
        print(f"  {name:<20} time {time:.1f}, memory {memory:.1f}  ({large[0]:.2g} s at 2000)")


if __name__ == "__main__":
    print(f"Speed of zeros over python-control's, with 4 inputs, on {THREADS} BLAS thread(s)")
    if THREADS > 1:
        against_slycot("4 outputs", dense, [1000])
    else:
        against_slycot("4 outputs", dense)
        against_slycot("5 outputs", partial(dense, outputs=5))
        against_slycot("masses", masses, (10, 50, 200))
        against_slycot("hidden mode", hidden)
        growth()
