"""Ways to write a plant as a descriptor plant with the same transfer matrix."""

from collections import Counter

import numpy as np
import scipy.linalg

import geodec as gd
from support import cases, judge


def _joined(plant, E, A, B, C, states=None):
    m, p = len(plant.controls), len(plant.regulated)
    return plant.replace(A=A, Bu=B[:, :m], Bw=B[:, m:], Cz=C[:p], Cy=C[p:], E=E, states=states)


def _parts(plant):
    E = np.eye(plant.order) if plant.E is None else plant.E
    return E, plant.A, np.hstack([plant.Bu, plant.Bw]), np.vstack([plant.Cz, plant.Cy])


def transformed(plant, left, right):
    E, A, B, C = _parts(plant)
    return _joined(plant, left @ E @ right, left @ A @ right, left @ B, C @ right)


def with_algebraic_variables(plant, random):
    """Name some rates and all outputs: x_i' = a, with 0 = (A x + B v)_i - a, and z = b, with 0 = C x - b."""
    assert plant.E is None
    _, A, B, C = _parts(plant)
    n, p = len(A), len(C)
    S = np.eye(n)[random.permutation(n)[: (n + 1) // 2]]
    k, kept = len(S), np.eye(n) - S.T @ S
    A = np.block([[kept @ A, S.T, np.zeros((n, p))], [np.vstack([S @ A, C]), -np.eye(k + p)]])
    B = np.vstack([kept @ B, S @ B, np.zeros((p, B.shape[1]))])
    return _joined(plant, np.diag([1.0] * n + [0.0] * (k + p)), A, B, np.eye(p, n + k + p, n + k))


def with_chain(plant, random, length=3):
    """Add variables that hold the first state and its derivatives, which raises the index to `length` or more."""
    E, A, B, C = _parts(plant)
    A = scipy.linalg.block_diag(A, np.eye(length))
    A[-1, 0] = -1
    E = scipy.linalg.block_diag(E, np.eye(length, k=1))
    return _joined(plant, E, A, np.pad(B, ((0, length), (0, 0))), np.pad(C, ((0, 0), (0, length))))


def shuffled(plant, random, scales):
    n = plant.order
    return transformed(
        plant, scales[:, None] * np.eye(n)[random.permutation(n)], np.eye(n)[random.permutation(n)]
    )


def typed(plant, random):
    """Algebraic variables, and shuffled equations that are scaled by short decimals."""
    plant = with_algebraic_variables(plant, random)
    scales = random.choice([1, 2, 3, -7], plant.order) * 10.0 ** random.integers(-3, 4, plant.order)
    return shuffled(plant, random, scales)


def computed(plant, random):
    """The same with scales that are any floats from 1e-3 to 1e3."""
    plant = with_algebraic_variables(plant, random)
    return shuffled(plant, random, 10 ** random.uniform(-3, 3, plant.order))


def high_index(plant, random):
    plant = with_chain(with_algebraic_variables(plant, random), random)
    return shuffled(plant, random, 10 ** random.uniform(-3, 3, plant.order))


def mixed(plant, random):
    """Algebraic variables, and every equation a random combination of all."""
    plant = with_algebraic_variables(plant, random)
    return transformed(
        plant, np.linalg.qr(random.standard_normal((plant.order,) * 2))[0], np.eye(plant.order)
    )


FORMS = {"typed": typed, "computed": computed, "high index": high_index, "mixed": mixed}


def _unimodular(n, random):
    lower, upper = (np.tril(random.integers(-1, 2, (n, n)), -1) + np.eye(n) for _ in "lu")
    return (lower @ upper.T)[random.permutation(n)]


BASES = {
    "integers": _unimodular,
    "units": lambda n, random: np.eye(n)[random.permutation(n)] * 10 ** random.uniform(-4, 4, n),
    "rotated": lambda n, random: np.linalg.qr(random.standard_normal((n, n)))[0],
}
"""Random invertible matrices, by which equations and variables are changed."""


def graded(form, every=1):
    """Count the answers on the collection in this form. A controller must work on the plant as it was."""
    tally = Counter()
    for index, case in list(enumerate(cases.read("compleib")))[::every]:
        plant = gd.Plant(**case["plant"])
        rewritten = FORMS[form](plant, np.random.default_rng(index))
        for key, answer in case["expected"]["solvable"].items():
            if key.startswith(("dynamic", "feedforward")):
                tally[judge.grade(rewritten, key, answer, original=plant)] += 1
    return tally
