"""Right, wrong and undecided answers on the problem collection, and the time of a survey of each plant.

Run ``python benchmarks/collection.py``. GEODEC_CASES names the collection's folder.
"""

from measure import seconds

# isort: split
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import geodec as gd

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import cases, descriptors, disguises, judge


def exact_designs(name, disguise):
    questions = [
        (plant, *item)
        for _, plant, expected in judge.disguised(name, disguise)
        for item in expected["solvable"].items()
    ]
    times, grades = zip(*(seconds(judge.grade, *question) for question in questions), strict=True)
    return f"{dict(Counter(grades))}; median {np.median(times):.2g} s"


def structure(disguise):
    right = [
        judge.has_structure(plant, expected) for _, plant, expected in judge.disguised("compleib", disguise)
    ]
    return f"{sum(right)} of {len(right)} right"


def almost(disguise):
    tally = Counter()
    for _, plant, expected in judge.disguised("almost", disguise):
        verdict = gd.almost_decouple(plant, expected["using"]).verdict
        tally[
            "verdict right"
            if verdict == ("solvable" if expected["almost"] else "unsolvable")
            else "verdict not right"
        ] += 1
        if expected["almost"]:
            gamma = 0.01 * judge.peak_on_the_boundary(plant.A, plant.Bw, plant.Cz, plant.Dzw, plant.dt)
            controller = gd.almost_decouple(plant, expected["using"], gamma).controller
            loop = controller and judge.closed_loop(plant, controller, expected["using"])
            below = (
                loop
                and judge.is_stable(loop[0], plant.dt)
                and judge.peak_on_the_boundary(*loop, plant.dt) < gamma
            )
            tally["below 1%" if below else "misses gamma" if loop else "no controller"] += 1
    return dict(tally)


def surveys():
    with warnings.catch_warnings(action="ignore"):
        loaded = {path.stem: gd.load(path) for path in sorted((cases.FOLDER / "mat").glob("*.mat"))}
    results = {name: seconds(gd.survey, plant) for name, plant in loaded.items()}
    for label, small in (("up to 30 states", True), ("larger", False)):
        times = {name: time for name, (time, _) in results.items() if (loaded[name].order <= 30) == small}
        slowest = max(times, key=times.get)
        median = np.median(list(times.values()))
        print(f"survey, {label}: median {median:.2g} s, slowest {times[slowest]:.2g} s ({slowest})")
    print(
        "survey, designs:",
        dict(Counter(str(d.verdict) for _, s in results.values() for d in s.designs.values())),
    )


if __name__ == "__main__":
    if not cases.FOLDER.is_dir():
        sys.exit("There is no problem collection; set GEODEC_CASES.")
    for disguise in disguises.OF_THE_STATE:
        print(
            f"{disguise}\n  compleib: {exact_designs('compleib', disguise)}\n  structure: {structure(disguise)}"
        )
        print(f"  static: {exact_designs('static', disguise)}\n  almost: {almost(disguise)}", flush=True)
    for form in descriptors.FORMS:
        print(f"descriptor plants, {form}: {dict(descriptors.graded(form))}", flush=True)
    surveys()
