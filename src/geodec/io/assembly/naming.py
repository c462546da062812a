"""Which of a file's variables is which matrix of the plant. The literature has several conventions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from geodec.errors import InputError
from geodec.io import descriptor
from geodec.io.options import Log
from geodec.io.variables import Scope, is_empty, is_scalar
from geodec.model.formatting import listing
from geodec.model.plant import MATRICES


@dataclass(frozen=True)
class Naming:
    """A convention: for each matrix of the model, the names that a file may give it."""

    title: str
    names: dict[str, tuple[str, ...]]

    @property
    def required(self) -> tuple[str, ...]:
        return ("A", "B", "C") if "B" in self.names else ("A", "Bu", "Bw", "Cz")

    def match(self, present: Mapping[str, str]) -> dict[str, str]:
        """Map each matrix to the first of its names that is present."""
        return {role: n for role, names in self.names.items() for n in reversed(names) if n in present}


def _naming(title: str, **names: str) -> Naming:
    return Naming(title, {"A": ("A",), **{role: tuple(each.split()) for role, each in names.items()}})


NAMINGS = {
    "geodec": _naming("geodec's names", **{name: name for name in MATRICES}),
    "hinf": _naming(
        "the H-infinity names", Bu="B2", Bw="B1", Cz="C1", Cy="C2", Dzu="D12", Dzw="D11", Dyu="D22", Dyw="D21"
    ),
    "compleib": _naming(
        "COMPleib's names", Bu="B", Bw="B1", Cz="C1", Cy="C", Dzu="D12", Dzw="D11", Dyw="D21"
    ),
    "chen": _naming("Chen's names", Bu="B", Bw="E", Cz="C2", Cy="C1", Dzu="D2", Dzw="D22", Dyw="D1"),
    "abce": _naming("A, B, C with a disturbance matrix", Bu="B", Bw="E H", Cz="C", Dzu="D"),
    "abcd": _naming("a plain system", B="B", C="C", D="D"),
}

_KNOWN = {name for naming in NAMINGS.values() for names in naming.names.values() for name in names}

# When the user has chosen a naming, these stand in for the matrices that it does not find.
_SUBSTITUTES = {name: (name,) for name in MATRICES} | {"Bu": ("Bu", "B2", "B"), "Bw": ("Bw", "B1", "E", "H")}

_PAIRS = "--naming Bu=NAME,Bw=NAME,Cz=NAME"


def holds_model(scope: Scope) -> bool:
    return scope.has("A") and scope.has(*_KNOWN - {"A"})


def assign(scope: Scope, chosen: str | Mapping[str, str] | None, log: Log) -> dict[str, str]:
    """Map each matrix of a plant (A, Bu, ...) or of a plain system (A, B, C, D) to its variable."""
    present = _present(scope)
    if chosen is None:
        declared = _detected(scope, present)
    elif isinstance(chosen, str) and "=" not in chosen:
        declared = _named(chosen)
    else:
        declared = _paired(chosen, scope, present)
    naming = declared if chosen is None or "B" in declared.names else _with_substitutes(declared)
    found = {role: present[name] for role, name in naming.match(present).items()}
    if missing := [(*naming.names[role], role)[0] for role in naming.required if role not in found]:
        raise InputError(f"reading by {naming.title} needs {listing(missing)}; {scope.inventory()}")
    is_stated = chosen is not None and "Bw" in declared.match(present)
    if not is_stated and found.get("Bw", "") == present.get("E") and _is_square_e(scope, present, found["A"]):
        settle = "--naming chen" if chosen is None else f"pairs, as in {_PAIRS}"
        doubt = f"E is square, so it {descriptor.CAUSE}. If it is the disturbance matrix, say so with"
        if naming is NAMINGS["abce"]:
            raise InputError(f"{doubt} --naming abce")
        log.add(f"{doubt} {settle}", doubtful=not descriptor.is_identity(scope.variables[found["Bw"]]))
    renamed = [f"{role} = {name}" for role, name in found.items() if role != name]
    place = f" in {scope.path.rstrip('.')}" if scope.path else ""
    log.add(f"read as {naming.title}{place}" + (f": {', '.join(renamed)}" if renamed else ""))
    return found


def _present(scope: Scope) -> dict[str, str]:
    """Map the conventional names that the file uses to its spellings of them."""
    present = {name: key for name in sorted(_KNOWN) if (key := scope.find(name))}
    if "E" in present and is_empty(scope.variables[present["E"]]):
        del present["E"]  # MATLAB's way of saying that a system is not in descriptor form.
    matrices = [key for key in present.values() if not is_scalar(scope.variables[key])]
    if matrices and all(key[0].isupper() for key in matrices):
        # Beside matrices in capitals, a small c1 or h is a damping or a step.
        return {name: key for name, key in present.items() if key[0].isupper()}
    return present


def _is_square_e(scope: Scope, present: Mapping[str, str], state_matrix: str) -> bool:
    """Tell whether there is an E as large as the state matrix, of order 2 or more."""
    E = scope.variables.get(present.get("E", ""), 0)
    return not is_scalar(E) and descriptor.has_shape_of(E, scope.variables[state_matrix])


def _named(name: str) -> Naming:
    if name.lower() not in NAMINGS:
        raise InputError(f"naming must be {', '.join(NAMINGS)} or pairs like Bu=G,Bw=L; not {name!r:.40}")
    return NAMINGS[name.lower()]


def _with_substitutes(naming: Naming) -> Naming:
    taken = {name for names in naming.names.values() for name in names}
    spare = {role: tuple(name for name in names if name not in taken) for role, names in _SUBSTITUTES.items()}
    return Naming(naming.title, {role: naming.names.get(role, ()) + spare[role] for role in spare})


def _paired(pairs: object, scope: Scope, present: dict[str, str]) -> Naming:
    """Read the user's own pairs, and add their variables to `present`."""
    if isinstance(pairs, str):
        pairs = {role: name for role, _, name in (pair.partition("=") for pair in pairs.split(","))}
    if not isinstance(pairs, Mapping):
        raise InputError(f"naming must be a convention's name or a dict, not {pairs!r:.40}")
    names: dict[str, tuple[str, ...]] = {}
    for role, name in ((str(role).strip().capitalize(), str(name).strip()) for role, name in pairs.items()):
        if role not in MATRICES:
            raise InputError(f"naming: {role!r:.40} is none of {', '.join(MATRICES)}")
        key = scope.find(name)
        if key is None:
            raise InputError(f"naming: there is no variable {name!r:.40} for {role}; {scope.inventory()}")
        present[name] = key
        names[role] = (name,)
    return Naming("the given names", names)


def _detected(scope: Scope, present: dict[str, str]) -> Naming:
    if "A" in present and {"Bw", "B1"} & set(present) and _is_square_e(scope, present, present["A"]):
        del present["E"]  # Beside another disturbance matrix it is a mass matrix, which no convention names.
    complete = {
        key: set(found.values())
        for key, naming in NAMINGS.items()
        if set(naming.required) <= set(found := naming.match(present))
    }
    if "geodec" in complete and not {"C1", "C2"} & set(present):
        return NAMINGS["geodec"]
    fitting = [key for key, used in complete.items() if used == set(present)]
    # B and E alone do not prove that the author follows Chen in making C1 the measurement.
    if fitting == ["chen"] and not {"D1", "D2"} & set(present):
        fitting = []
    if fitting:
        return NAMINGS[fitting[0]]
    raise InputError(_doubt(scope, present, complete))


def _doubt(scope: Scope, present: dict[str, str], complete: dict[str, set[str]]) -> str:
    """Say why no one convention fits, and what would settle it."""
    if "A" not in present:
        return f"there is no state matrix A; {scope.inventory()}"
    if complete and not (
        {"C1", "C2"} <= set(present) and set(complete) <= {"chen", "compleib"} and "C" not in present
    ):
        choices = " or ".join(
            f"--naming {key} (which ignores {listing(sorted(set(present) - used))})"
            for key, used in complete.items()
        )
        return f"the matrices' names mix conventions; choose {choices}, or name each as in {_PAIRS}"
    if {"C1", "C2"} <= set(present) and all({*_SUBSTITUTES[role]} & set(present) for role in ("Bu", "Bw")):
        return (
            "C1 and C2 are ambiguous here; choose --naming hinf (C1 is the regulated output and C2 the "
            "measurement) or --naming chen (C1 is the measurement and C2 the regulated output)"
        )
    nearest = max(NAMINGS.values(), key=lambda naming: len(naming.match(present)))
    missing = [nearest.names[role][0] for role in nearest.required if role not in nearest.match(present)]
    return (
        f"reading by {nearest.title} needs {listing(missing)}; "
        f"{scope.inventory()}. For other names, use {_PAIRS}"
    )
