"""Which of a file's variables is which matrix of the plant. The literature has several conventions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from geodec.errors import InputError
from geodec.io.assembly import descriptor, matrices
from geodec.io.assembly.matrices import Affix
from geodec.io.assembly.request import NO_MASS, NamingRequest
from geodec.io.options import Log
from geodec.io.variables import Scope, Unreadable, is_scalar, size_of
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

# When the user has chosen a naming, these stand in for the matrices that it does not find.
_SUBSTITUTES = {name: (name,) for name in MATRICES} | {"Bu": ("Bu", "B2", "B"), "Bw": ("Bw", "B1", "E", "H")}

_PAIRS = "--naming Bu=NAME,Bw=NAME,Cz=NAME"


def is_plant(scope: Scope, present: Mapping[str, str]) -> bool:
    """Tell whether loose matrices name a disturbance, which no model object can do."""
    E = present.get("E")
    has_e = E and not (
        isinstance(scope.variables[E], Unreadable) or descriptor.is_declared(scope, present["A"], E)
    )
    has_b1 = "B1" in present and "C1" in present
    return bool(has_e or has_b1 or {"Bw", "H"} & set(present))


def assign(scope: Scope, affix: Affix, request: NamingRequest, log: Log) -> dict[str, str]:
    """Map each matrix of a plant (A, Bu, ...) or of a plain system (A, B, C, D) to its variable."""
    present = matrices.present(scope, affix) | _paired(scope, request)
    is_chosen = bool(request.convention or request.pairs)
    others = matrices.other_uses(scope, affix)
    if is_chosen:
        # A convention such as abce speaks for its disturbance matrix, but every convention has some C.
        asked = {*request.pairs.values(), *(("E", "H") if request.convention else ())}
        present = {name: key for name, (key, _) in others.items() if name in asked} | present
        others = {name: each for name, each in others.items() if not {name, each[0]} & asked}
    _report_other_uses(scope, others, present, request, log)
    if state_matrix := present.get(request.pairs.get("A", "A")):
        present = _without_mass(scope, present, state_matrix, request)
    declared = _requested(request) if is_chosen else _detected(scope, present)
    naming = _with_substitutes(declared) if is_chosen and "B" not in declared.names else declared
    found = {role: present[name] for role, name in naming.match(present).items()}
    if request.convention and not affix:
        found = _spelt_small(scope, declared, found) | found
    _check_complete(scope, naming, found, request, log)
    is_stated = request.mass or (is_chosen and "Bw" in declared.match(present))
    if not is_stated and found.get("Bw", "") == present.get("E"):
        _doubt_e(scope, found, naming, request, log)
    renamed = [f"{role} = {name}" for role, name in found.items() if role != name]
    place = f" in {scope.path.rstrip('.')}" if scope.path else ""
    log.add(f"read as {naming.title}{place}" + (f": {', '.join(renamed)}" if renamed else ""))
    return found


def _report_other_uses(
    scope: Scope,
    others: Mapping[str, tuple[str, str]],
    present: Mapping[str, str],
    request: NamingRequest,
    log: Log,
) -> None:
    """Say which variables are left out for what the script does with them. Refuse a model that so has no outputs."""
    for name, (key, use) in others.items():
        cause = f"{scope.path}{key} is {use} in this script"
        if name == "C" and not {*present, *request.pairs} & matrices.OUTPUTS:
            role = "Cz" if is_plant(scope, present) or "Bw" in request.pairs else "C"
            raise InputError(f"{cause}; name the output matrix with {request.flag(f'{role}=NAME')}")
        scope.used.add(key)
        if name == "C" or request.pairs or is_plant(scope, present):
            log.add(f"{cause}, so it is left out")
        else:
            log.add(f"{cause}, so it is left out (--naming abce takes it for the disturbance matrix)", True)


def _spelt_small(scope: Scope, naming: Naming, found: Mapping[str, str]) -> dict[str, str]:
    """Return the vectors such as h that were passed over, where the user's convention cannot do without them."""
    return {
        role: name.lower()
        for role in naming.required
        for name in reversed(naming.names[role])
        if role not in found and not is_scalar(scope.variables.get(name.lower(), 0))
    }


def _paired(scope: Scope, request: NamingRequest) -> dict[str, str]:
    """Map the names in the user's pairs to the file's spellings of them."""
    spellings = {}
    for role, name in request.pairs.items():
        key = scope.find(name)
        if key is None:
            raise InputError(f"naming: there is no variable {name!r:.40} for {role}; {scope.inventory()}")
        spellings[name] = key
    return spellings


def _without_mass(
    scope: Scope, present: dict[str, str], state_matrix: str, request: NamingRequest
) -> dict[str, str]:
    """Leave out the mass matrix, where it is certain that it is not the disturbance matrix."""
    mass = None
    if request.mass and request.mass != NO_MASS:
        mass = descriptor.named(scope, state_matrix, request.mass)
    elif "E" in present and "E" not in request.pairs.values() and request.convention not in ("abce", "chen"):
        E = present["E"]
        is_square = size_of(scope.variables[E]) == size_of(scope.variables[state_matrix])
        has_other = {"Bw", "B1", "H"} & (set(present) - set(request.pairs.values()))
        if (is_square and has_other) or descriptor.is_declared(scope, state_matrix, E):
            mass = E
    return {name: key for name, key in present.items() if key != mass}


def _doubt_e(
    scope: Scope, found: Mapping[str, str], naming: Naming, request: NamingRequest, log: Log
) -> None:
    """Ask or warn where the E that serves as the disturbance matrix may be a mass matrix, or something else."""
    name = found["Bw"]
    E, A = scope.variables[name], scope.variables[found["A"]]
    if isinstance(E, Unreadable) and not isinstance(A, Unreadable):
        raise InputError(f"{E.error(scope.path + name)}. To do without it, give --naming abcd,E={NO_MASS}")
    if is_scalar(E) or size_of(E) != size_of(A) or isinstance(E, Unreadable | dict):
        return
    doubt = f"{name} is square, so it {descriptor.CAUSE}. If it is, give {request.flag('descriptor')}"
    if naming is NAMINGS["abce"]:
        raise InputError(f"{doubt}; if it is the disturbance matrix, --naming abce")
    settle = request.flag(f"Bw={name}") if request else "--naming chen"
    log.add(
        f"{doubt}; it is taken for the disturbance matrix, as {settle} confirms",
        not descriptor.is_identity(E),
    )


def _check_complete(
    scope: Scope, naming: Naming, found: Mapping[str, str], request: NamingRequest, log: Log
) -> None:
    """Refuse a model that lacks a matrix. One with sensors may lack Bu and Cz, which an observer does not need."""
    missing = [role for role in naming.required if role not in found]
    if not missing:
        return
    may_lack = "Cy" in found and set(missing) <= {"Bu", "Cz"} and request.convention in (None, "geodec")
    letters = {role[0] for role in missing}
    misspelt = [
        key
        for key, value in scope.variables.items()
        if key not in found.values() and len(key) < 5 and key[:1].upper() in letters and not is_scalar(value)
    ]
    if not may_lack or (misspelt and not request.pairs):
        raise InputError(_lacking(scope, naming, found, request))
    lacks = {"Bu": "controls", "Cz": "regulated outputs"}
    for role in missing:
        log.add(f"there is no {role}, so the plant has no {lacks[role]}")


def _requested(request: NamingRequest) -> Naming:
    pairs: dict[str, tuple[str, ...]] = {role: (name,) for role, name in request.pairs.items()}
    is_plain = request.convention == "abcd" or bool({"B", "C", "D"} & set(pairs))
    if is_plain and not (set(pairs) <= set("ABCD") and request.convention in (None, "abcd")):
        raise InputError(
            "naming: B, C and D are a plain system's matrices, and do not go with a plant's names"
        )
    base = NAMINGS.get("abcd" if is_plain else request.convention or "")
    if base is None:
        return Naming("the given names", pairs)
    return Naming(base.title, base.names | pairs) if pairs else base


def _with_substitutes(naming: Naming) -> Naming:
    taken = {name for names in naming.names.values() for name in names}
    spare = {role: tuple(name for name in names if name not in taken) for role, names in _SUBSTITUTES.items()}
    return Naming(naming.title, {role: naming.names.get(role, ()) + spare[role] for role in spare})


def _detected(scope: Scope, present: dict[str, str]) -> Naming:
    complete = {
        key: set(found.values())
        for key, naming in NAMINGS.items()
        if set(naming.required) <= set(found := naming.match(present))
    }
    if {"A", "Bw"} <= set(present) and not {"C1", "C2"} & set(present):
        return NAMINGS["geodec"] if "geodec" in complete else _with_plain_letters(present)
    fitting = [key for key, used in complete.items() if used == set(present)]
    # B and E alone do not prove that the author follows Chen in making C1 the measurement.
    if fitting == ["chen"] and not {"D1", "D2"} & set(present):
        fitting = []
    if fitting:
        return NAMINGS[fitting[0]]
    if list(complete) == ["abcd"] and not {"Bw", "Bu"} & set(present):
        return NAMINGS["abcd"]
    raise InputError(_doubt(scope, present, complete))


def _with_plain_letters(present: Mapping[str, str]) -> Naming:
    """Return geodec's names with a plain B for the controls, and a plain C for the output that has no name."""
    names = NAMINGS["geodec"].names | {"Bu": ("Bu", "B")}
    if "C" in present:
        output = "y" if "Cz" in present else "z"
        names |= {f"C{output}": (f"C{output}", "C"), f"D{output}u": (f"D{output}u", "D")}
    return Naming(NAMINGS["geodec"].title, names)


def _doubt(scope: Scope, present: dict[str, str], complete: dict[str, set[str]]) -> str:
    """Say why no one convention fits, and what would settle it."""
    if "A" not in present:
        return _without_state_matrix(scope)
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
    if set(present) <= set("ABCD"):
        nearest = NAMINGS["abcd"]
    found = nearest.match(present)
    pairs = {role: present[name] for role, name in found.items() if role != name}
    return _lacking(scope, nearest, found, NamingRequest(pairs=pairs))


def _without_state_matrix(scope: Scope) -> str:
    advice = f"{scope.inventory()}. For other names, use --naming A=NAME,B=NAME,C=NAME"
    for each in scope.walk(lambda _: False):
        for name, value in each.variables.items():
            if isinstance(value, Unreadable) and (path := each.path + name) in scope.history.structs:
                return f"the model may be in a struct, but {value.error(path)}. Otherwise, {advice}"
    return f"there is no state matrix A; {advice}"


def _lacking(scope: Scope, naming: Naming, found: Mapping[str, str], request: NamingRequest) -> str:
    missing = [role for role in naming.required if role not in found]
    needed = [(*naming.names.get(role, ()), role)[0] for role in missing]
    pairs = request.flag(",".join(f"{role}=NAME" for role in missing))
    return f"reading by {naming.title} needs {listing(needed)}; {scope.inventory()}. For other names, use {pairs}"
