"""Invariant zeros against python-control with Slycot, and how their cost grows.

Run ``python benchmarks/zeros.py``.
"""

from measure import peak_memory, seconds

# isort: split
import control
import numpy as np

import geodec as gd


def dense(n, outputs):
    random = np.random.default_rng(n)
    A, B, C = (random.standard_normal(shape) for shape in ((n, n), (n, 4), (outputs, n)))
    return A, B, C, np.zeros((outputs, 4))


def chain(n):
    return np.eye(n, k=1), np.eye(n)[:, -1:], np.eye(n)[:1], np.zeros((1, 1))


def against_slycot():
    print("Speed of zeros over python-control's, dense random, 4 inputs (seconds in brackets)")
    for outputs in (4, 5):
        for n in (10, 50, 200, 1000):
            system, repeats = dense(n, outputs), 3 if n > 200 else 50
            mine, found = seconds(gd.zeros, system, repeats=repeats)
            theirs, expected = seconds(control.ss(*system).zeros, repeats=repeats)
            assert len(found) == len(expected)
            print(f"  {outputs} outputs, n = {n:>4}: {theirs / mine:5.2f}  ({mine:.2g}, {theirs:.2g})")


def growth():
    print("Exponents of n, from n = 500 to 2000")
    for name, make in (
        ("square", lambda n: dense(n, 4)),
        ("tall", lambda n: dense(n, 5)),
        ("taller", lambda n: dense(n, 8)),
        ("chain", chain),
    ):
        small, large = ([seconds(gd.zeros, make(n))[0], peak_memory(gd.zeros, make(n))] for n in (500, 2000))
        time, memory = np.log(np.divide(large, small)) / np.log(4)
        print(f"  {name:<7} time {time:.1f}, memory {memory:.1f}  ({large[0]:.2g} s at 2000)")


if __name__ == "__main__":
    against_slycot()
    growth()
