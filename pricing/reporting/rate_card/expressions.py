"""Arithmetic that yields the text of a formula, which SQL and spreadsheets spell alike."""

from dataclasses import dataclass

_SUM, _PRODUCT, _ATOM = range(3)


@dataclass(frozen=True)
class Expression:
    """Brackets keep the order of the operations, so that it gives what Python gives."""

    text: str
    binding: int = _ATOM

    @classmethod
    def number(cls, value: float) -> "Expression":
        """Always with a point or an exponent: SQL would divide whole numbers as such."""
        return cls(f"({float(value)!r})" if value < 0 else repr(float(value)))

    def __str__(self) -> str:
        return self.text

    def __add__(self, other: "Expression | float") -> "Expression":
        return self._joined("+", other, _SUM)

    def __sub__(self, other: "Expression | float") -> "Expression":
        return self._joined("-", other, _SUM)

    def __rsub__(self, other: float) -> "Expression":
        return self.number(other) - self

    def __mul__(self, other: "Expression | float") -> "Expression":
        return self._joined("*", other, _PRODUCT)

    def __truediv__(self, other: "Expression | float") -> "Expression":
        return self._joined("/", other, _PRODUCT)

    def _joined(self, sign: str, other: "Expression | float", binding: int) -> "Expression":
        other = other if isinstance(other, Expression) else self.number(other)
        left = f"({self})" if self.binding < binding else self
        right = f"({other})" if other.binding <= binding else other
        return Expression(f"{left} {sign} {right}", binding)
