"""The functions b(τ) that a coefficient curve is made of."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from pricing import limits
from pricing.errors import InputError, suggestion
from pricing.estimators.arrays import Floats

_NAMED_TERMS: dict[str, Callable[[Floats], Floats]] = {
    "1": np.ones_like,
    "tau": lambda level: level,
    "log(tau)": np.log,
    "log(1-tau)": lambda level: np.log1p(-level),
    "normal": lambda level: special.ndtri(level),
    "sin(pi*tau)": lambda level: np.sin(np.pi * level),
    "cos(pi*tau)": lambda level: np.cos(np.pi * level),
    "sin(2*pi*tau)": lambda level: np.sin(2 * np.pi * level),
    "cos(2*pi*tau)": lambda level: np.cos(2 * np.pi * level),
}
_UNBOUNDED_TERMS = {"log(1-tau)", "normal"}
_FAMILY = re.compile(r"(poly|legendre):(\d{1,3})")
_DEGREE_TERM = re.compile(r"tau\^([2-8])|legendre\(([1-8])\)")


@dataclass(frozen=True)
class Basis:
    """Named terms, the first of which is the constant."""

    name: str
    terms: tuple[str, ...]

    @classmethod
    def parse(cls, description: str | Sequence[str]) -> "Basis":
        """Read `poly:K`, `legendre:K`, `tail` or a list of term names."""
        if isinstance(description, str):
            return cls(description, _family_terms(description))
        named = [term.replace(" ", "").lower() for term in description]
        terms = ("1", *(term for term in named if term != "1"))
        for term in terms:
            if term not in _NAMED_TERMS and not _DEGREE_TERM.fullmatch(term):
                known = [*_NAMED_TERMS, "tau^2", "tau^3", "legendre(2)"]
                raise InputError(f"'{term}' is not a basis term. {suggestion(term, known)}")
        if not 2 <= len(terms) <= limits.BASIS_TERMS:
            raise InputError(f"a basis has 2 to {limits.BASIS_TERMS} terms, with the constant")
        basis = cls(", ".join(terms), terms)
        if np.linalg.matrix_rank(basis.at(np.linspace(0.01, 0.99, 99)), tol=1e-8) < len(terms):
            raise InputError(f"a term of the basis ({basis.name}) is determined by the others")
        return basis

    @property
    def bounded(self) -> bool:
        """Whether its curves stay finite as the level nears 1."""
        return not _UNBOUNDED_TERMS.intersection(self.terms)

    def at(self, levels: Floats) -> Floats:
        """One row a level and one column a term."""
        return np.stack([_evaluate(term, levels) for term in self.terms], axis=-1)


def names_a_basis(text: str) -> bool:
    """Whether the text stands for a whole basis and not for one term."""
    return text == "tail" or ":" in text


def _family_terms(name: str) -> tuple[str, ...]:
    if name == "tail":
        return ("1", "tau", "log(tau)", "log(1-tau)")
    match = _FAMILY.fullmatch(name)
    if not match or not 1 <= int(match[2]) < limits.BASIS_TERMS:
        raise InputError(
            f"'{name}' is not a basis. Use poly:K or legendre:K with K from 1 to "
            f"{limits.BASIS_TERMS - 1}, tail, or a list of terms."
        )
    degrees = range(1, int(match[2]) + 1)
    if match[1] == "legendre":
        return ("1", *(f"legendre({degree})" for degree in degrees))
    return ("1", "tau", *(f"tau^{degree}" for degree in degrees[1:]))


def _evaluate(term: str, levels: Floats) -> Floats:
    if match := _DEGREE_TERM.fullmatch(term):
        if match[1]:
            return levels ** int(match[1])
        return np.asarray(legendre.legval(2 * levels - 1, [0] * int(match[2]) + [1]))
    return _NAMED_TERMS[term](levels)
