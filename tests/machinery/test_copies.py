"""Every result survives a pickle, a copy and a deep copy, whatever has been asked of it before."""

import copy
import dataclasses
import functools
import inspect
import pickle

import numpy as np
import pytest
from flint import acb, fmpq_poly
from release import pin

import geodec as gd
from geodec import errors
from geodec.model import wiring

PLANT = gd.Plant([[-1, 1, 0], [0, -2, 1], [0, 0, -3]], [0, 1, 0], [0, 0, 1], [1, 0, 0], [0, 0, 1])
WITH_ZEROS = gd.System(np.diag([-1, -2, -3]), [1, 1, 1], [1, -3, 3])
WAYS = {
    "pickle 4": lambda thing: pickle.loads(pickle.dumps(thing, 4)),
    "pickle 5": lambda thing: pickle.loads(pickle.dumps(thing, 5)),
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
}


@functools.cache
def results():
    found = pin.things()
    periodic, circuit = found["periodic_system"], gd.examples.supply_filter()
    design = gd.decouple(PLANT, "dynamic")
    for arithmetic in ("exact", "float"):
        given = {"arithmetic": arithmetic}
        found |= {
            f"{arithmetic} structure": gd.structure(WITH_ZEROS, **given),
            f"{arithmetic} descriptor structure": gd.structure(circuit.path(), **given),
            f"{arithmetic} subspace": gd.structure(WITH_ZEROS, **given).v_stabilizable,
            f"{arithmetic} periodic subspace": gd.periodic.v_star(found["periodic_plant"], **given)[0],
            f"{arithmetic} static design": gd.decouple(PLANT, "static", **given),
            f"{arithmetic} descriptor design": gd.decouple(circuit, "full_information", **given),
        }
    family = gd.periodic.parameterize(periodic, [[1, -0.75, 0.125]])
    return found | {
        "kernel": gd.kernel([[1, 2, 3]]),
        "attenuation": gd.attenuate(found["plant_without_sensors"], "state"),
        "regulator": gd.regulate(PLANT, frequencies=[0]),
        "sampled design": gd.discretize(PLANT, design, 0.1, method="tustin"),
        "assessment": gd.assess(PLANT, design),
        "parameterization": family,
        "polynomial matrix": family.T,
        "transfer matrix": gd.periodic.transfer_matrix(periodic),
        "gains": found["static_design"].solutions,
        "condition": design.conditions[0],
        "witness": next(each.witness for each in found["design_unsolvable"].conditions if each.witness),
        "verdict": design.verdict,
        "region": gd.Region(decay=1),
        "failure": gd.Failure.of(MemoryError()),
    }


def attributes(thing):
    """Ask for every public attribute, which fills the caches."""
    for name in dir(thing):
        if not name.startswith("_"):
            try:
                value = getattr(thing, name)
            except gd.InputError:
                continue
            if not callable(value) or isinstance(value, gd.System | gd.periodic.PolynomialMatrix):
                yield name, value


def behaviour(thing, depth=2):
    """Spell out what a user sees of a thing, down to which of its arrays can be changed."""
    if isinstance(thing, np.ndarray):
        return str(thing.tolist()), thing.flags.writeable
    if isinstance(thing, dict):
        return {key: behaviour(item, depth) for key, item in thing.items()}
    if isinstance(thing, tuple | list):
        return [behaviour(item, depth) for item in thing]
    if not type(thing).__module__.startswith("geodec") or isinstance(thing, str):
        return repr(thing)
    text = str(thing).partition(" at 0x")[0]
    inner = attributes(thing) if depth else ()
    return type(thing), text, {name: behaviour(value, depth - 1) for name, value in inner}


def test_every_public_class_is_among_the_results():
    public = {
        each
        for module in (gd, gd.periodic)
        for each in map(vars(module).get, module.__all__)
        if inspect.isclass(each) and not issubclass(each, Exception)
    }
    assert public <= set(map(type, results().values()))


def test_a_copy_behaves_like_the_original():
    for name, thing in results().items():
        before = {way: copied(thing) for way, copied in WAYS.items()}
        wanted = behaviour(thing)
        for way, copied in WAYS.items():
            for twin in (before[way], copied(thing)):
                assert behaviour(twin) == wanted, (name, way)
                if dataclasses.is_dataclass(thing) or type(thing).__eq__ is not object.__eq__:
                    assert (twin == thing) == (thing == copy.copy(thing)) is True, (name, way)


@pytest.mark.parametrize("way", WAYS)
def test_a_copied_structure_answers_new_questions(way):
    found = gd.structure(WITH_ZEROS, arithmetic="exact")
    twin = WAYS[way](found)
    for where in ("stable", "unstable", gd.Region(decay=0.1)):
        assert twin.v_region(where) == found.v_region(where)
    assert twin.v_star & found.s_star == found.r_star


@pytest.mark.parametrize("way", WAYS)
def test_a_copied_root_keeps_its_digits_and_its_radius(way):
    root = fmpq_poly([1, 1, 0, 1]).complex_roots()[-1][0]
    twin = WAYS[way](root)
    assert isinstance(twin, acb) and twin.mid() == root.mid()
    assert twin.contains(root) and twin.rad() < 2 * root.rad()


@pytest.mark.parametrize("way", WAYS)
def test_errors_and_connections(way):
    for kind in filter(inspect.isclass, vars(errors).values()):
        twin = WAYS[way](kind("why"))
        assert (type(twin), str(twin)) == (kind, "why")
    assert WAYS[way](wiring.STATE) is wiring.STATE
