"""Physical plants with a planted decoupling gain or a planted obstacle, and the grading of answers on them.

In each plant an upstream part, where w acts, drives a downstream part, where z is read, through one link. An
actuator beside the link and sensors on both its ends can cancel it.
"""

import warnings
from contextlib import suppress
from functools import lru_cache

import numpy as np

import geodec as gd
from support import disguises, judge


def building(random, n):
    """Masses and springs with light damping. w pushes the roof, and z is the position of a low floor."""
    floors = max(n // 2, 3)
    spread = random.choice([0, 0.5])
    mass, k = (size * (1 + spread * random.uniform(-1, 1, floors)) for size in (3.456e5, 3.404e8))
    K = np.diag(k + np.append(k[1:], 0)) - np.diag(k[1:], 1) - np.diag(k[1:], -1)
    damping, j, unit = random.choice([0.002, 0.02]), random.integers(1, floors - 1), np.eye(2 * floors)
    A = np.block([[np.zeros_like(K), np.eye(floors)], [-K / mass[:, None], -damping * K / mass[:, None]]])
    sensors = unit[[j, j + 1, floors + j, floors + j + 1]]
    plant = gd.Plant(A, unit[floors + j] / mass[j], unit[-1] / mass[-1], unit[random.integers(j)], sensors)
    return plant, k[j + 1] * np.array([[0, -1, 0, -damping]]), unit[j + 1 : floors].sum(axis=0)


def rod(random, n, back=1.0):
    """Heat conduction along a rod, with losses. w heats one end, and z is a temperature near the other."""
    links = np.pi * random.uniform(0.5, 1.5, n - 1) ** random.choice([0, 1])
    A = np.diag(links, 1) + back * np.diag(links, -1)
    A -= np.diag(A.sum(axis=1) + (0.1 if back else np.linspace(0.2, 3, n)))
    j, unit = random.integers(1, n - 1), np.eye(n)
    plant = gd.Plant(A, unit[j], unit[-1], unit[random.integers(j)], unit[[j, j + 1]])
    return plant, np.array([[0, -links[j]]]), unit[j + 1 :].sum(axis=0)


def lags(random, n):
    """A cascade of first-order lags."""
    return rod(random, n, back=0.0)


def dense(random, n):
    """Two dense parts, with up to three actuators, of which z may need fewer."""
    m, inside = random.integers(1, 4), random.integers(1, n - 1)
    p, q = random.integers(1, m + 2), random.integers(1, 3)
    A = random.standard_normal((n, n)) / np.sqrt(n)
    Bu, Bw, Cz, Cy = (random.standard_normal(shape) for shape in ((n, m), (n, q), (p, n), (3, n)))
    A[inside:, :inside] = Bw[inside:] = Cz[:, :inside] = 0
    A -= (np.linalg.eigvals(A).real.max() + 0.5) * np.eye(n)
    K = random.standard_normal((m, 3)) / n
    return gd.Plant(A - Bu @ K @ Cy, Bu, Bw, Cz, Cy), K, np.arange(n) < inside


FAMILIES = building, rod, lags, dense


@lru_cache(maxsize=1)
def draw(seed, disguise, obstacle=None):
    """Return a disguised plant and its planted gain, or None if the tool could not make that form.

    A form may keep no digit of a long chain, as polynomials often do. Shorter chains are then tried.
    """
    return next(filter(None, (_drawn(seed, disguise, obstacle, longest) for longest in (40, 20, 10))), None)


def _drawn(seed, disguise, obstacle, longest):
    """Return a plant of up to `longest` states, as `draw` does.

    With the obstacle "leak", a thousandth of w's effect bypasses the link and passes straight to z. With
    "zero", the upstream part is unstable, so that cancelling the link leaves it so.
    """
    random = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    plant, gain, upstream = family(random, int(random.integers(4, longest + 1)))
    speed = np.abs(np.linalg.eigvals(plant.A)).max()
    if obstacle == "zero":
        block = np.flatnonzero(upstream)
        block = np.concatenate([block, block + plant.order // 2]) if family is building else block
        closed = (plant.A + plant.Bu @ gain @ plant.Cy)[np.ix_(block, block)]
        A = plant.A.copy()
        A[block, block] += 0.02 * speed - np.linalg.eigvals(closed).real.max()
        plant = plant.replace(A=A)
        if len(plant.controls) > len(plant.regulated):  # a spare actuator could move the zero
            return None
    if obstacle == "leak":
        peak = judge.peak(plant.A, plant.Bw, plant.Cz, 0, judge.frequency_points(plant))
        plant = plant.replace(Dzw=np.full(plant.Dzw.shape, 1e-3 * peak))
    if family is not building and random.random() < 0.25:
        step = 0.3 / speed
        A = np.eye(plant.order) + step * plant.A
        plant = plant.replace(A=A, Bu=step * plant.Bu, Bw=step * plant.Bw, dt=step)
    with suppress(np.linalg.LinAlgError, gd.InputError), warnings.catch_warnings(action="ignore"):
        changed = disguises.BY_TOOLS[disguise](plant, random)
        if disguise == "units" or _same_response(plant, changed):
            return changed, gain
    return None


def _same_response(first, second):
    pairs = [(first.path(source), second.path(source)) for source in "uw"]
    points = judge.frequency_points(first, 12)
    gains = np.array([[[abs(path(s)).max() for s in points] for path in pair] for pair in pairs])
    return np.all(np.abs(gains[:, 0] - gains[:, 1]).max(axis=1) < 1e-7 * gains[:, 0].max(axis=1))


def grade(seed, disguise, using, obstacle=None):
    """Return "right", "wrong" or "undecided"; or "skipped" if the disguise has spoilt the planted answer."""
    if (drawn := draw(seed, disguise, obstacle)) is None:
        return "skipped"
    plant, gain = drawn
    if obstacle is None:
        unstable = using == "feedforward" and not judge.is_stable(plant.A, plant.dt)
        if unstable or not gd.check(plant, gain, "static"):
            return "skipped"
    design = gd.decouple(plant, using, time_limit=2)
    if design.verdict == "undecided":
        return "undecided"
    if design.verdict == "solvable":
        works = judge.works(plant, design.controller, using, stable=True)
        return "right" if works or judge.works_in_40_digits(plant, design.controller, using) else "wrong"
    return "right" if obstacle else "wrong"
