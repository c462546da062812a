"""Pin a release: write files with it, and record what they hold and what interface it offers.

With the release on the import path, `python tests/release/pin.py` makes the folder files/VERSION, which
the tests beside this script then find. Only public names are used, so that it works for any release.
"""

import contextlib
import dataclasses
import enum
import importlib
import inspect
import json
import re
import sys
from pathlib import Path

import numpy as np
from click.testing import CliRunner

import geodec as gd
from geodec.cli import main

FILES = Path(__file__).parent / "files"
BASES = (gd.GeodecError, gd.Design)
# The constructors of these take private types, so no program calls them.
MADE_BY_FUNCTIONS = (gd.Structure, gd.Subspace, gd.periodic.Parameterization)
MODULES = ["", ".io", ".periodic", ".subspaces", ".periodic.subspaces", ".plot", ".examples"]
OPERATORS = re.compile(
    r"__(call|bool|len|iter|getitem|contains|[lg][et]|neg|r?(add|sub|mul|matmul|and|or))__"
)

# These run in a release's folder, so they can read its files.
COMMANDS = [
    "design plant.json --json",
    "design plant.mat --using state --json",
    "design plant.npz --using feedforward --json",
    "design plant.json --using static --json",
    "design plant.json --using dynamic --json",
    "design example:half_car --using state --json",
    "design example:lagging_servo --using state --gamma 0.01 --json",
    "design example:sampled_stage --using full_information --gamma 1e-25 --json",
    "design periodic_plant.json --using state --json",
    "design periodic_plant.json --json",
    "design missing.json",
    "design plant.json --no-such-flag",
    "check plant.json design.json --json",
    "check plant.json gain.json --using state --json",
    "check periodic_plant.json periodic_design.json --json",
    "analyze plant.json --json",
    "analyze system.json --json",
    "analyze periodic_plant.json --json",
    "observe plant.json --json",
    "advise plant_without_sensors.json --json",
    "sweep plant.json missing.json --using state --json",
    "assign periodic_system.json --deadbeat --json",
    "examples",
    "--version",
]


def things():
    """Return something of every kind that can be saved, with each optional field filled in somewhere."""
    A = [[-1, 1, 0], [0, -2, 1], [0, 0, -3]]
    plant = gd.Plant(
        *(A, [0, 1, 0], [0, 0, 1], [1, 0, 0], [0, 0, 1]),
        states=["\u03b8", "middle", "upstream"],
        controls=["valve"],
        units={"\u03b8": "\u00b0", "valve": "m^3/s"},
        name="Three tanks",
    )
    blind = gd.Plant([[-1, 1], [0, -2]], [1, 0], [1, 0], [1, 0])
    nonlinear = gd.Plant(
        *(np.diag([1, 0, 1], k=-1), [[0, 0], [0, 0], [0, 1], [0, 0]], [1, 0, 0, 0], [2, 0, 0, 1]),
        Cy=[[0, 1, 1, 0], [0, 0, 0, 0]],
        Dzu=[1, 0],
        Dyw=[0, 1],
        dt=1,
    )
    steps = [[[0, 1], [-0.5, 1.5]], [[1, 0.5], [0.25, 2]]]
    periodic_system = gd.periodic.System(steps, [[0], [1]], [[1, 0]], name="Two steps")
    periodic_plant, other = (
        gd.periodic.Plant(
            steps,
            [[1], [0]],
            [[0], [1]],
            [[1, 0]],
            [[0, 1]],
            uncertain={"A": [term]},
            dt=0.5,
            units={"x1": "m"},
        )
        for term in ([[0, 0], [0, 1]], [[0, 1], [0, 0]])
    )
    design = gd.decouple(plant, "state", stable=gd.Region(decay=0.25, damping=0.1, radius=50, center=-1))
    descriptors = {}
    if hasattr(plant, "E"):
        circuit = gd.examples.supply_filter()
        descriptors = {"plant_with_mass_matrix": circuit, "system_with_mass_matrix": circuit.path()}
    return descriptors | {
        "plant": plant,
        "plant_without_sensors": blind,
        "plant_with_feedthrough": gd.Plant(1 / 3, 1, 2, 3, 4, Dzu=5, Dzw=6, Dyu=7, Dyw=1e-300, dt=True),
        "system": gd.System([[0.5, 1 / 3], [0, 0.1]], [1, 2], [3, 4], 5, dt=0.01, inputs=["road"]),
        "gain": gd.System.gain([[1, 2, 3]]),
        "periodic_plant": periodic_plant,
        "periodic_system": periodic_system,
        "periodic_system_of_varying_order": gd.periodic.System(
            [np.ones((2, 0)), np.ones((0, 2))],
            [np.ones((2, 1)), np.ones((0, 1))],
            [np.ones((1, 0)), np.ones((1, 2))],
        ),
        "design": design,
        "design_unsolvable": gd.decouple(blind, "state", arithmetic="float"),
        "design_dynamic": gd.decouple(plant, "dynamic"),
        "feedforward_design": gd.decouple(plant, "feedforward", inner_feedback=True),
        "observer_design": gd.observer(plant),
        "static_design": gd.decouple(plant, "static"),
        "static_design_with_equations": gd.decouple(nonlinear, "static"),
        "almost_design": gd.almost_decouple(blind, "state", 0.1),
        "advice": gd.advise(blind),
        "robustness": gd.robustness(plant, design, samples=2),
        "special_coordinate_basis": gd.scb(plant.path()),
        "survey": gd.survey(blind),
        "check": gd.check(plant, np.zeros((1, 3)), "state"),
        "periodic_design": gd.periodic.decouple(periodic_plant, "static"),
        "periodic_design_unsolvable": gd.periodic.decouple(other, parameters="constant", tol=1e-10),
        "periodic_survey": gd.periodic.survey(periodic_plant),
        "periodic_structure": gd.periodic.structure(periodic_plant),
        "periodic_assignment": gd.periodic.assign_multipliers(periodic_system, [0.5, 0.25]),
    }


def described(value):
    """Spell out a value to the last bit, without the help of geodec's own writer."""
    if dataclasses.is_dataclass(value):
        fields = {field.name: described(getattr(value, field.name)) for field in dataclasses.fields(value)}
        return {"class": type(value).__name__} | fields
    if isinstance(value, dict):
        return [[key, described(item)] for key, item in value.items()]
    if isinstance(value, tuple | list):
        return [described(item) for item in value]
    if isinstance(value, np.ndarray):
        return f"{value.shape}: {' '.join(map(described, value.ravel().tolist()))}"
    if isinstance(value, float | complex):
        return repr(complex(value) if value.imag else float(value.real))
    return repr(value.item() if isinstance(value, np.generic) else value)


def write_files(folder):
    """Save each thing in each format that takes it, and return what the files hold."""
    contents = {}
    for name, thing in things().items():
        gd.save(thing, folder / f"{name}.json")
        contents[f"{name}.json"] = described(thing)
        is_design = getattr(thing, "controller", None) is not None
        if is_design or hasattr(thing, "dt"):
            for suffix in (".mat", ".npz"):
                gd.save(thing, folder / f"{name}{suffix}")
                held = gd.load_controller(folder / f"{name}.json") if is_design else thing
                contents[f"{name}{suffix}"] = described(held)
    gd.save(gd.load(folder / "system.json"), folder / "system.c")
    gd.save(gd.load(folder / "periodic_system.json"), folder / "periodic_system.h")
    return contents


def public_objects():
    """Yield the dotted name of everything that a program can use, with the thing itself."""
    system = gd.System(-1, 1, 1)
    periodic = gd.periodic.System([[[0.5]], [[2]]], 1, 1)
    # Some classes get their attributes only when they are constructed.
    samples = [gd.structure(system), gd.image(np.eye(2)), gd.periodic.transfer_matrix(periodic)]
    samples += [gd.periodic.parameterize(periodic, [[1, -0.5]]), gd.periodic.PolynomialMatrix([[[1, 2]]])]
    instances = {type(sample): sample for sample in samples}
    for module in (importlib.import_module(f"geodec{name}") for name in MODULES):
        for name in module.__all__:
            path, thing = f"{module.__name__}.{name}", getattr(module, name)
            yield path, thing
            if inspect.isclass(thing):
                own = [cls for cls in thing.__mro__ if cls.__module__.startswith("geodec")]
                names = {name for cls in own for name in (*vars(cls), *inspect.get_annotations(cls))}
                for name in sorted(names.union(getattr(instances.get(thing), "__dict__", ()))):
                    if not name.startswith("_") or OPERATORS.fullmatch(name):
                        yield f"{path}.{name}", getattr(thing, name, None)


def python_interface():
    """Return for each name what it offers to a caller, and which arguments it requires."""
    found = {}
    for path, thing in public_objects():
        offers, requires = [], []
        if inspect.isclass(thing):
            known = (
                cls.__name__ for cls in thing.__mro__[1:] if cls.__module__ == "builtins" or cls in BASES
            )
            offers += [f"is a {name}" for name in known if name != "object"]
        if isinstance(thing, enum.Enum):
            offers.append(f"equals {thing.value!r}")
        elif _has_signature(thing):
            for place, each in enumerate(inspect.signature(thing).parameters.values()):
                if each.name.startswith("_"):
                    continue
                if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
                    offers.append(each.kind.description)
                    continue
                offers.append(each.name)
                if each.kind != each.KEYWORD_ONLY:
                    offers.append(f"{each.name} at {place}")
                if each.default is each.empty:
                    requires.append(each.name)
                else:
                    offers.append(f"{each.name}={getattr(each.default, '__name__', each.default)!r}")
        found[path] = {"offers": offers, "requires": requires}
    return found


def _has_signature(thing):
    if inspect.isclass(thing):
        return not issubclass(thing, (BaseException, enum.Enum, *MADE_BY_FUNCTIONS))
    return inspect.isroutine(thing) and callable(thing)


def command_interface():
    """Return the same for each command: its arguments and flags, with their choices and defaults."""
    found = {}
    for name, command in main.commands.items():
        offers, requires = [], []
        for each in (parameter.to_info_dict() for parameter in command.params):
            is_option = each["param_type_name"] == "option"
            flags = each["opts"] + each["secondary_opts"] if is_option else [f"argument {len(offers)}"]
            offers += [flag if each.get("is_flag") or not is_option else f"{flag} VALUE" for flag in flags]
            offers += [f"{flags[-1]} {choice}" for choice in each["type"].get("choices", ())]
            offers += [f"{flags[-1]} repeats"] * (each["multiple"] or each["nargs"] < 0)
            offers += [f"{flags[-1]}={each['default']!r}"] if each["default"] else []
            requires += flags[-1:] * each["required"]
        found[f"geodec {name}"] = {"offers": offers, "requires": requires}
    return found


def outcome(command):
    """Run a command, and return its exit status and the paths of all keys in its JSON output."""
    result = CliRunner().invoke(main, command.split(), catch_exceptions=False)
    keys = _keys(json.loads(result.stdout), "") if "--json" in command else ()
    return {"status": result.exit_code, "keys": sorted(set(keys))}


def _keys(data, path):
    if isinstance(data, list):
        for item in data:
            yield from _keys(item, path)
    elif isinstance(data, dict):
        for key in data.keys() - {"empty_shapes"}:
            yield path + key
            yield from _keys(data[key], f"{path}{key}.")


def _record(path, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    folder = FILES.resolve() / gd.__version__
    if folder.exists():
        sys.exit(f"geodec {gd.__version__} is pinned already, and a pin must not change")
    (folder / "records").mkdir(parents=True)
    _record(folder / "records" / "contents.json", write_files(folder))
    _record(folder / "records" / "interface.json", python_interface() | command_interface())
    with contextlib.chdir(folder):
        _record(folder / "records" / "commands.json", {command: outcome(command) for command in COMMANDS})
