"""What the user says with --naming: a convention, pairs such as Bw=L, and which matrix is the mass matrix."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from geodec.errors import InputError
from geodec.model.plant import MATRICES

CONVENTIONS = ("geodec", "hinf", "compleib", "chen", "abce", "abcd")
NO_MASS = "none"

_ROLES = (*MATRICES, "B", "C", "D", "E")


@dataclass(frozen=True)
class NamingRequest:
    """A parsed --naming.

    Attributes
    ----------
    pairs
        The variable for each matrix that the user names, apart from the mass matrix.
    mass
        The variable that is the mass matrix, `NO_MASS` if there is none, and None if the user has not said.
    """

    convention: str | None = None
    pairs: Mapping[str, str] = field(default_factory=dict)
    mass: str | None = None

    @classmethod
    def parse(cls, naming: object) -> NamingRequest:
        """Read text such as "hinf", "descriptor", "Bu=G,Bw=L" or "hinf,E=M", or a dict of pairs."""
        if naming is None:
            return cls()
        convention = None
        if isinstance(naming, str):
            items = ["E=E" if item.strip().lower() == "descriptor" else item for item in naming.split(",")]
            for word in (item.strip() for item in items if "=" not in item):
                if convention or word.lower() not in CONVENTIONS:
                    raise InputError(
                        f"naming must be one of {', '.join(CONVENTIONS)}, descriptor, or pairs like Bu=G,Bw=L; "
                        f"not {word!r:.40}"
                    )
                convention = word.lower()
            naming = {role: name for role, sign, name in (item.partition("=") for item in items) if sign}
        if not isinstance(naming, Mapping):
            raise InputError(f"naming must be a convention's name or a dict, not {naming!r:.40}")
        pairs = {str(role).strip().capitalize(): str(name).strip() for role, name in naming.items()}
        for role in pairs:
            if role not in _ROLES:
                raise InputError(f"naming: {role!r:.40} is none of {', '.join(_ROLES)}")
        mass = pairs.pop("E", None)
        return cls(convention, pairs, NO_MASS if mass and mass.lower() == NO_MASS else mass)

    def __bool__(self) -> bool:
        return bool(self.convention or self.pairs or self.mass)

    def flag(self, addition: str) -> str:
        """Return the flag that the user gave, with one more item."""
        items = [self.convention, *(f"{role}={name}" for role, name in self.pairs.items()), addition]
        return f"--naming {','.join(filter(None, items))}"
