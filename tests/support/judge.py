"""An independent judge of controllers, and of answers on the problem collection."""

from types import SimpleNamespace

import numpy as np

import geodec as gd
from support import cases, disguises


def closed_loop(plant, controller, using):
    """Close the loop from the block diagram, by a route of its own."""
    n, m, q = plant.order, plant.Bu.shape[1], plant.Bw.shape[1]
    Cv, Dvw = {
        "state": (np.eye(n), np.zeros((n, q))),
        "full_information": (np.eye(n + q)[:, :n], np.eye(n + q)[:, n:]),
        "feedforward": (np.zeros((q, n)), np.eye(q)),
    }.get(using, (plant.Cy, plant.Dyw))
    Dvu = plant.Dyu if using in ("static", "dynamic") else np.zeros((len(Cv), m))
    K = controller
    loop = np.linalg.inv(np.eye(m) - K.D.astype(float) @ Dvu)
    Ux, Uc, Uw = loop @ K.D @ Cv, loop @ K.C, loop @ K.D @ Dvw
    A = np.block([[plant.A + plant.Bu @ Ux, plant.Bu @ Uc], [K.B @ (Cv + Dvu @ Ux), K.A + K.B @ Dvu @ Uc]])
    B = np.vstack([plant.Bw + plant.Bu @ Uw, K.B @ (Dvw + Dvu @ Uw)])
    return A, B, np.hstack([plant.Cz + plant.Dzu @ Ux, plant.Dzu @ Uc]), plant.Dzw + plant.Dzu @ Uw


def peak(A, B, C, D, points):
    gains = C @ np.linalg.solve(points[:, None, None] * np.eye(len(A)) - A, B) + D
    return np.abs(gains).max(initial=0.0)


def frequency_points(plant, number=60):
    rates = np.abs(np.linalg.eigvals(plant.A) - bool(plant.dt))
    rates = rates[rates > 1e-4 * rates.max(initial=0.0)]
    low, high = (rates.min() / 3, rates.max() * 3) if rates.size and rates.max() > 1e-4 else (0.1, 10)
    if plant.dt:
        return np.exp(1j * np.geomspace(min(low, 0.3), 3.1, number) * 1.00123)
    return 1j * np.geomspace(low, high, number) * 1.00123


def is_stable(A, dt):
    poles = np.linalg.eigvals(A)
    return bool(np.all(np.abs(poles) < 1) if dt else np.all(poles.real < 0))


def works(plant, controller, using, stable):
    """The peak gain is below 1e-7 of the open loop's, and the poles are inside if that was asked."""
    loop, points = closed_loop(plant, controller, using), frequency_points(plant)
    before = peak(plant.A, plant.Bw, plant.Cz, plant.Dzw, points)
    # Where the open loop is decoupled already, compare with what its two halves could transmit.
    n = plant.order
    halves = peak(plant.A, plant.Bw, np.eye(n), 0, points) * np.abs(plant.Cz).max(initial=0.0)
    reference = before if before > 1e-12 * halves else halves
    return peak(*loop, points) <= 1e-7 * reference and (not stable or is_stable(loop[0], plant.dt))


def works_in_40_digits(plant, controller, using):
    """The same as `works`, with stability and no Dyu, for a loop so ill-conditioned that floats cannot close it."""
    import mpmath

    precise, points = np.vectorize(mpmath.mpf, otypes=[object]), frequency_points(plant, 8)
    with mpmath.workdps(40):
        exact = SimpleNamespace(**{name: getattr(controller, name) for name in "ABCD"})
        exact.C, exact.D = precise(exact.C), precise(exact.D)
        A, B, C, D = closed_loop(plant, exact, using)
        motion = (mpmath.matrix(s * np.eye(len(A)) - A) ** -1 for s in points)
        after = max(np.abs(C @ np.array(each.tolist()) @ B + D).max() for each in motion)
    before = peak(plant.A, plant.Bw, plant.Cz, plant.Dzw, points)
    return after <= 1e-7 * before and is_stable(A.astype(float), plant.dt)


def disguised(name, disguise):
    """Yield the name, the plant and the expected answers of each problem in one file of the collection."""
    for index, case in enumerate(cases.read(name)):
        random = np.random.default_rng(index)
        yield (
            case["name"],
            disguises.OF_THE_STATE[disguise](gd.Plant(**case["plant"]), random),
            case["expected"],
        )


def grade(plant, key, expected, original=None, **options):
    """Return "right", "wrong" or "undecided" for a question such as "state+stable"."""
    using, _, stable = key.partition("+")
    design = gd.decouple(plant, using=using, stable=bool(stable), **options)
    if design.verdict == "undecided":
        return "undecided"
    right = (
        works(original or plant, design.controller, using, stable)
        if design.verdict == "solvable"
        else not expected
    )
    return "right" if right else "wrong"


def has_structure(plant, expected):
    """Tell whether the dimensions of V*, S* and R* and all the zeros come out as expected."""
    found = gd.structure(plant.path())
    dims = all(getattr(found, name).dim == expected[f"dim_{name}"] for name in ("v_star", "s_star", "r_star"))
    return dims and same_modes(found.zeros, [complex(*zero) for zero in expected["zeros"]])


def same_modes(found, wanted, tol=1e-6):
    """Tell whether two lists of complex numbers agree, in any order."""
    found, wanted = list(np.asarray(found, dtype=complex)), np.asarray(wanted, dtype=complex)
    return len(found) == len(wanted) and includes_modes(found, wanted, tol)


def includes_modes(found, wanted, tol=1e-6):
    found = list(found)
    for value in wanted:
        nearest = min(range(len(found)), key=lambda index: abs(found[index] - value), default=None)
        if nearest is None or abs(found.pop(nearest) - value) > tol * max(1, abs(value)):
            return False
    return True


def peak_on_the_boundary(A, B, C, D, dt):
    """The H-infinity norm of a stable system: Slycot's, or a dense sweep's where that misses a sharp peak."""
    from slycot import ab13dd

    n, (p, m) = len(A), D.shape
    offsets = np.geomspace(1e-7, 1, 400) * np.pi
    points = (
        np.exp(1j * np.concatenate([offsets, np.pi - offsets])) if dt else 1j * np.geomspace(1e-5, 1e6, 800)
    )
    gains = C @ np.linalg.solve(points[:, None, None] * np.eye(n) - A, B) + D
    sweep = np.linalg.norm(gains, 2, axis=(1, 2)).max()
    return max(sweep, ab13dd("D" if dt else "C", "I", "S", "D", n, m, p, A, np.eye(n), B, C, D)[0])
