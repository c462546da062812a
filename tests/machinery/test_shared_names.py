"""python-control joins signals by name, so no clash among a plant's names may change the loop."""

import itertools
from dataclasses import replace

import control
import numpy as np
import pytest
from click.testing import CliRunner

import geodec as gd
from geodec.cli import main

MATRICES = [[-1, 1, 0], [0, -2, 1], [0, 0, -3]], [0, 1, 0], [0, 0, 1], [1, 0, 0], [0, 0, 1]
GROUPS = ("states", "controls", "disturbances", "regulated", "measurements")
CLASHES = [
    *(dict.fromkeys(pair, "a") for pair in itertools.combinations(GROUPS, 2)),
    dict.fromkeys(GROUPS, "a"),
    dict(zip(GROUPS, ("a.b", "a_b", "a.b", "a_b_", "a_b"), strict=True)),
    dict(zip(GROUPS, ("a", "a_", "a", "a__", "a_"), strict=True)),
]


def named(clash, **more):
    names = {group: ["p", "q"] * (group == "states") + [name] for group, name in clash.items()}
    return gd.Plant(*MATRICES, **names, **more)


def joined(plant, controller, using):
    """Return the loop from w to z. They are the first input and the first output."""
    model = gd.to_control(plant, using=using)
    ends = {"inputs": model.input_labels[0], "outputs": model.output_labels[0]}
    return control.interconnect([model, gd.to_control(controller)], **ends, check_unused=False)


def assert_decoupled(loop):
    assert abs(loop(0.7j)) < 1e-12
    assert loop.poles().real.max() < 0


@pytest.mark.parametrize("clash", CLASHES, ids=lambda clash: ",".join(map("=".join, clash.items())))
def test_the_loop_is_the_one_that_was_designed(clash):
    plant = named(clash)
    for using in ("state", "full_information", "feedforward", "static", "dynamic"):
        assert_decoupled(joined(plant, gd.decouple(plant, using).controller, using))
    assert_decoupled(joined(plant, gd.decouple(plant, "dynamic"), None))


@pytest.mark.parametrize("E", [None, np.diag([1, 2, 1])])
@pytest.mark.parametrize("clash", [CLASHES[1], *CLASHES[-3:]])
def test_inner_feedback_and_descriptor_plants(clash, E):
    plant = named(clash, E=E)
    assert_decoupled(joined(plant, gd.decouple(plant, "state"), "state"))
    assert_decoupled(
        joined(plant, gd.decouple(plant, "feedforward", inner_feedback=True), "full_information")
    )


@pytest.mark.parametrize("using", ["state", "full_information"])
def test_a_disturbance_keeps_its_name_beside_a_state(using):
    plant = named({"states": "w", "disturbances": "w"})
    model = gd.to_control(plant, using=using)
    assert (model.input_labels, model.output_labels) == (["w", "u1"], ["z1", "p", "q", "w__"])


@pytest.mark.parametrize(
    ("using", "inputs"), [("state", ["p", "q", "w"]), ("full_information", ["p", "q", "w", "w_"])]
)
def test_a_controller_with_the_names_of_an_older_design_is_never_miswired_in_silence(using, inputs):
    plant = named({"states": "w", "disturbances": "w"})
    older = replace(gd.decouple(plant, using).controller, inputs=inputs)
    assert gd.check(plant, older, using)
    parts = [gd.to_control(plant, using=using), gd.to_control(older)]
    with pytest.warns(UserWarning, match="Unused") as caught:
        control.interconnect(parts, inputs="w", outputs="z1")
    assert "w__" in " ".join(str(each.message) for each in caught)


def test_the_command_line_knows_a_gain_on_the_states_by_their_own_names(tmp_path):
    plant = named({"states": "w", "disturbances": "w"}).replace(
        Cy=np.eye(3), Dyu=None, Dyw=None, measurements=None
    )
    gd.save(plant, tmp_path / "plant.json")
    gd.save(replace(gd.decouple(plant, "state").controller, inputs=plant.states), tmp_path / "gain.json")
    shown = CliRunner().invoke(main, ["check", str(tmp_path / "plant.json"), str(tmp_path / "gain.json")])
    assert shown.exit_code == 0 and "taken as state feedback" in shown.stderr


def test_an_estimate_is_not_added_to_an_output_of_its_name():
    plant = named({"states": "a", "regulated": "a_hat"})
    model, observer = gd.to_control(plant), gd.to_control(gd.observer(plant, ["a"]))
    both = control.interconnect([model, observer], inputs=model.input_labels, outputs=["a_hat", "a_hat_"])
    assert both(0.7j) == pytest.approx(model(0.7j))


@pytest.mark.parametrize(
    "clash",
    [
        *CLASHES[-3:],
        *({"regulated": "a", group: "a_hat"} for group in ("controls", "disturbances", "measurements")),
    ],
)
def test_an_observer_reads_the_plant_and_drives_nothing(clash):
    plant = named(clash)
    model, observer = gd.to_control(plant), gd.to_control(gd.observer(plant, "z"))
    outputs = [model.output_labels[0], *observer.output_labels]
    both = control.interconnect([model, observer], inputs=model.input_labels, outputs=outputs)
    assert both(0.7j) == pytest.approx(np.tile(model(0.7j)[0], (2, 1)))
