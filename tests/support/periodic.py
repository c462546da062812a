"""Periodic plants built around a known answer, their disguises, and judges that share nothing with geodec."""

import itertools

import numpy as np
import scipy.linalg
from flint import fmpz_mat

from geodec import periodic

NAMES = ("A", "Bu", "Bw", "Cz", "Cy")


def terms(plant, name):
    return np.array([getattr(plant, name), *plant.uncertain.get(name, ())])


def from_terms(stacks):
    uncertain = {name: list(stack[1:]) for name, stack in stacks.items() if len(stack) > 1}
    return periodic.Plant(**{name: stack[0] for name, stack in stacks.items()}, uncertain=uncertain)


def transformed(stacks, T, inverse):
    """Change the state basis at each step."""
    then = np.roll(T, -1, axis=0)
    stacks = {name: stack if name[0] == "C" else then @ stack for name, stack in stacks.items()}
    return from_terms({name: stack if name[0] == "B" else stack @ inverse for name, stack in stacks.items()})


def in_other_units(plant, random):
    units = 10.0 ** random.integers(-3, 4, (plant.period, plant.order, 1))
    identity = np.eye(plant.order)
    return transformed({name: terms(plant, name) for name in NAMES}, identity * units, identity / units)


def rotated(plant, random):
    Q = np.linalg.qr(random.standard_normal((plant.period, plant.order, plant.order)))[0]
    return transformed({name: terms(plant, name) for name in NAMES}, Q, Q.mT)


DISGUISES = {"plain": lambda plant, random: plant, "units": in_other_units, "rotated": rotated}


def planted(random, *, n=None, period=None, uncertain=True, stable=False, spoiled=False):
    """Return a plant of short decimals that some output gain decouples, and stabilises if `stable`.

    If `spoiled`, one entry is changed afterwards, so that the answer is open.
    """
    n, period = n or random.integers(3, 7), period or random.integers(1, 6)
    m, p = random.integers(1, 3), random.integers(1, 4)
    sizes = {"A": (n, n), "Bu": (n, m), "Bw": (n, 1), "Cz": (1, n), "Cy": (p, n)}
    stacks = {
        name: random.integers(-2, 3, (1 + uncertain * random.integers(2), period, *size)).astype(float)
        for name, size in sizes.items()
    }
    A, Bu, Bw, Cz, Cy = stacks.values()
    dims = random.integers(1, n, period)
    for k, (now, then) in enumerate(zip(dims, np.roll(dims, -1), strict=True)):
        A[:, k, then:, :now] = Bu[1:, k, then:] = Bw[:, k, then:] = Cz[:, k, :, :now] = Cy[1:, k, :, :now] = 0
    if stable:
        A[0] /= 4 if n < 3 else 10 if n < 6 else 20
    A[0] -= Bu[0] @ random.integers(-2, 3, (period, m, p)) @ Cy[0]
    if spoiled:
        stack = stacks[random.choice(NAMES)]
        stack[tuple(random.integers(stack.shape))] += 1
    lower, upper = (np.tril(random.integers(-1, 2, (period, n, n)), -1) + np.eye(n) for _ in range(2))
    T = lower @ upper.mT
    plant = transformed(stacks, T, np.rint(np.linalg.inv(T)))
    return from_terms({name: np.round(terms(plant, name), 6) for name in NAMES})


def _null(matrix):
    """Return a basis of the null space of an integer matrix."""
    rows, columns = matrix.shape
    basis, dim = fmpz_mat(rows, columns, [int(entry) for entry in matrix.flat]).nullspace()
    found = np.array([int(entry) for entry in basis.entries()], dtype=object).reshape(columns, columns)[
        :, :dim
    ]
    return found // np.gcd.reduce(found, axis=0) if found.size else found


def textbook_v_star(A, B, C):
    """Return bases from the recursion of Theorem 2.4, for terms with at most two decimals."""
    A, B, C = (np.rint(100 * stack).astype(int).astype(object) for stack in (A, B, C))
    period = A.shape[1]
    spaces = [_null(np.vstack(C[:, k])) for k in range(period)]
    while True:
        smaller = []
        for k in range(period):
            then = spaces[(k + 1) % period]
            normals = _null(then.T).T
            safe = _null(np.vstack([0 * normals @ B[0, k], *(normals @ term for term in B[1:, k])]))
            target = _null(np.hstack([B[0, k] @ safe, then]).T).T
            smaller.append(_null(np.vstack([*C[:, k], target @ A[0, k], *(normals @ a for a in A[1:, k])])))
        if [space.shape for space in smaller] == [space.shape for space in spaces]:
            return spaces
        spaces = smaller


def textbook_answer(plant):
    """Return the dimensions of V*, and whether state feedback decouples for varying parameters."""
    spaces = textbook_v_star(*(terms(plant, name) for name in ("A", "Bu", "Cz")))
    pushes = np.roll(np.rint(100 * terms(plant, "Bw")).astype(int).astype(object), 1, axis=1)
    inside = all(not (_null(space.T).T @ pushes[:, k]).any() for k, space in enumerate(spaces))
    return [space.shape[1] for space in spaces], inside


def works(plant, design):
    """Simulate pulses under random parameters: z must stay at the rounding level of what moves the state."""
    random, gains = np.random.default_rng(1), design.controller.D
    stacks = {name: terms(plant, name) for name in NAMES}
    if design.using == "state":
        stacks["Cy"] = np.array([[np.eye(plant.order)] * plant.period])

    def draw():
        return {name: np.r_[1, random.standard_normal(len(stack) - 1)] for name, stack in stacks.items()}

    def at(values, k):
        return (np.tensordot(values[name], stacks[name][:, k % plant.period], 1) for name in NAMES)

    for start, _ in itertools.product(range(plant.period), range(2)):
        values = draw()
        state = list(at(values, start))[2]
        bound = np.abs(state)
        for k in range(start + 1, start + 2 + plant.order * plant.period):
            values = values if design.parameters == "constant" else draw()
            A, Bu, _, Cz, Cy = at(values, k)
            if np.any(np.abs(Cz @ state) > 1e-9 * np.abs(Cz) @ bound):
                return False
            gain = gains[k % plant.period]
            reach = np.abs(A) + np.abs(Bu) @ (np.abs(gain) + 1e-4 * np.abs(gain).max(initial=0)) @ np.abs(Cy)
            state, bound = (A + Bu @ gain @ Cy) @ state, reach @ bound
    if design.region is None:
        return True
    loop = stacks["A"][0] + stacks["Bu"][0] @ np.array(gains) @ stacks["Cy"][0]
    return bool(np.abs(np.linalg.eigvals(np.linalg.multi_dot([*loop[::-1], np.eye(plant.order)]))).max() < 1)


def cyclic(matrices, shift):
    """Return the block matrix of the equivalent time-invariant system. A and B have `shift`, C has not."""
    return np.roll(scipy.linalg.block_diag(*matrices), shift * len(matrices[0]), axis=0)
