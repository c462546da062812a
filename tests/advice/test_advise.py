import itertools

import numpy as np
import pytest
from support import cases, judge, oracle, planted

import geodec as gd


def fitted(plant, sensors, actuators):
    n, q = plant.Bw.shape
    rows, columns = np.eye(n + q)[list(sensors)], np.eye(n)[:, list(actuators)]
    return gd.Plant(
        *(plant.A, np.hstack([plant.Bu, columns]), plant.Bw, plant.Cz, np.vstack([plant.Cy, rows[:, :n]])),
        Dzu=np.pad(plant.Dzu, ((0, 0), (0, len(actuators)))),
        Dzw=plant.Dzw,
        Dyw=np.vstack([plant.Dyw, rows[:, n:]]),
        dt=plant.dt,
    )


def brute_force(plant, using, sensors, actuators):
    """Return the size of the smallest set that works, trying every set, or None."""
    candidates = [("s", i) for i in sensors] + [("a", i) for i in actuators]
    for size in range(len(candidates) + 1):
        for chosen in itertools.combinations(candidates, size):
            parts = ([index for kind, index in chosen if kind == wanted] for wanted in "sa")
            if oracle.solvable(fitted(plant, *parts), using, stable=True):
                return size
    return None


@pytest.mark.parametrize("using", ["full_information", "dynamic", "state"])
@pytest.mark.slow
def test_suggestions_match_brute_force(using):
    sizes = set()
    for seed in range(30):
        plant = planted.sparse_plant(np.random.default_rng(seed), dt=seed % 2, most=3).replace(Dyu=None)
        n, q = plant.Bw.shape
        advice = gd.advise(plant, using)
        sensors = {"dynamic": range(n + q), "state": range(n, n + q)}.get(using, ())
        measuring = plant.replace(Cy=np.eye(n), Dyw=None, Dyu=None) if using == "state" else plant
        judged = "dynamic" if using == "state" else using
        best = brute_force(measuring, judged, sensors, range(n))
        sizes.add(best)
        assert (advice.verdict == "solvable") == (best == 0), seed
        assert min((s.size for s in advice.suggestions), default=None) == (best or None), seed
        for suggestion in advice.suggestions:
            pools = sensors if suggestion.sensors else (), range(n) if suggestion.actuators else ()
            assert suggestion.proved_smallest and suggestion.size == brute_force(measuring, judged, *pools), (
                seed
            )
            assert judge.works(
                suggestion.plant, suggestion.design.controller, suggestion.design.using, stable=True
            )
    assert sizes >= {0, 1, 2}


@pytest.mark.parametrize("using", cases.first_and_slow(["dynamic", "state", "full_information"]))
def test_parts_match_trying_every_channel(using):
    for seed in range(25):
        random = np.random.default_rng(seed)
        plant = planted.sparse_plant(random, dt=seed % 2).replace(Dyu=None)
        advice = gd.advise(plant, using, sensors=[], actuators=[])
        for output, part in enumerate(advice.protectable):
            alone = plant.select(regulated=[output])
            channels = range(len(plant.disturbances))
            sets = (chosen for size in channels for chosen in itertools.combinations(channels, size + 1))
            most = max(
                (len(s) for s in sets if oracle.solvable(alone.select(disturbances=s), using, True)),
                default=0,
            )
            assert len(part.labels) == most or not part.proved_largest, seed
            assert (part.design is None) == (not part.labels)
            if part.design is not None:
                assert judge.works(
                    alone.select(disturbances=part.labels), part.design.controller, using, stable=True
                )


@pytest.mark.parametrize("stable", [False, True])
def test_a_combination_of_disturbances_can_be_rejected(stable):
    # The zero dynamics have modes at +-sqrt(2), so the stable direction is irrational.
    A = [[0, 1, 1], [2, 0, 0], [1, 1, -1]]
    plant = gd.Plant(A, [0, 0, 1], np.eye(3), [0, 0, 1], disturbances=["a", "b", "c"])
    part = gd.advise(plant, "state", stable=stable).rejectable
    assert part.proved_largest
    assert gd.image(part.directions) == gd.image([1, -np.sqrt(2), 0] if stable else np.eye(3, 2))
    assert judge.works(plant.replace(Bw=plant.Bw @ part.directions), part.design.controller, "state", stable)


def test_one_sensor_solves_the_heated_rod():
    advice = gd.advise(gd.examples.heated_rod())
    assert advice.verdict == "unsolvable"
    assert [(s.sensors, s.proved_smallest, s.design.verdict) for s in advice.suggestions] == [
        (("T1",), True, "solvable")
    ]
    assert "Add 1 sensor (T1)" in str(advice)


def test_the_users_own_candidates():
    rod = gd.examples.heated_rod(6)
    advice = gd.advise(rod, sensors={"late": np.eye(6)[4], "early": np.eye(6)[1]}, actuators=[])
    assert advice.suggestions[0].sensors == ("early",)
    assert "not enough" in gd.advise(rod, sensors=["T5"], actuators=[]).notes[0]
    for bad, message in (
        ({"sensors": ["T9"]}, "'T9' is none of"),
        ({"actuators": {"a": [1]}}, "must have 6"),
    ):
        with pytest.raises(gd.InputError, match=message):
            gd.advise(rod, **bad)


def test_the_leak_grows_in_proportion_to_the_model_error():
    plant = gd.examples.four_tanks(split=0.7)
    design = gd.decouple(plant)
    result = gd.robustness(plant, design, levels=[0, 1e-5, 1e-3], samples=6)
    assert result.leaks[0].max() < 1e-12
    assert result.leaks[2] == pytest.approx(100 * result.leaks[1], rel=0.05)
    assert result == gd.robustness(plant, design, levels=[0, 1e-5, 1e-3], samples=6)
    assert result != gd.robustness(plant, design, levels=[0, 1e-5, 1e-3], samples=6, seed=1)
    assert result.stable.tolist() == [1, 1, 1]
