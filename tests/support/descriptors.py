"""Ways to write a plant as a descriptor plant with the same transfer matrix."""

import numpy as np
import scipy.linalg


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
