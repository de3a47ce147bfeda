"""A mixed-integer linear program, whose conditional rows get the least big-M that the bounds allow."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Linear:
    """A sum of multiples of columns, plus a constant. All numbers are whole. Never changed once made."""

    __slots__ = ("constant", "terms")

    def __init__(self, constant: int = 0, terms: dict[int, int] | None = None) -> None:
        self.constant = constant
        self.terms = terms or {}

    def __add__(self, other: "Linear | int") -> "Linear":
        if isinstance(other, int):
            return Linear(self.constant + other, self.terms)
        return weighted(((1, self), (1, other)))

    def __sub__(self, other: "Linear | int") -> "Linear":
        return self + -other

    def __rsub__(self, other: int) -> "Linear":
        return -self + other

    def __neg__(self) -> "Linear":
        return -1 * self

    def __rmul__(self, factor: int) -> "Linear":
        return weighted(((factor, self),))

    def value(self, columns: Sequence[float]) -> int:
        """Its value once each column is rounded to a whole number."""
        return self.constant + sum(factor * round(columns[column]) for column, factor in self.terms.items())


TRUE, FALSE = Linear(1), Linear(0)


def weighted(parts: Iterable[tuple[int, Linear]]) -> Linear:
    constant = 0
    terms: dict[int, int] = {}
    for weight, part in parts:
        constant += weight * part.constant
        for column, factor in part.terms.items():
            terms[column] = terms.get(column, 0) + weight * factor
    return Linear(constant, {column: factor for column, factor in terms.items() if factor})


def total(parts: Iterable[Linear]) -> Linear:
    return weighted((1, part) for part in parts)


class Column(NamedTuple):
    """It runs from zero to `most`. Starting all at zero keeps the numbers small beside the tolerances."""

    name: str
    most: int
    integer: bool


class Constraint(NamedTuple):
    terms: dict[int, int]
    least: int
    exact: bool = False


class Program:
    def __init__(self) -> None:
        self.columns: list[Column] = []
        self.rows: list[Constraint] = []
        self.contradictory = False
        """Whether a row with no columns is false."""

    def variable(self, name: str, least: int, most: int, *, integer: bool = True) -> Linear:
        if least >= most:
            return Linear(least)
        self.columns.append(Column(name, most - least, integer))
        return Linear(least, {len(self.columns) - 1: 1})

    def binary(self, name: str) -> Linear:
        return self.variable(name, 0, 1)

    def bounds(self, expression: Linear) -> tuple[int, int]:
        low = high = expression.constant
        for column, factor in expression.terms.items():
            reach = factor * self.columns[column].most
            low, high = (low, high + reach) if reach > 0 else (low + reach, high)
        return low, high

    def require(self, surplus: Linear, when: Sequence[Linear] = ()) -> None:
        """`surplus >= 0` if all of `when`, each of which is 0 or 1, are 1."""
        low, high = self.bounds(surplus)
        if low >= 0 or any(not each.terms and not each.constant for each in when):
            return
        if high < 0:
            surplus, low = Linear(-1), -1
        row = weighted([(1, surplus), *((low, each) for each in when)])
        self._add(Constraint(row.terms, low * len(when) - row.constant))

    def forbid(self, *conditions: Linear) -> None:
        self.require(Linear(-1), conditions)

    def equate(self, one: Linear, other: Linear) -> None:
        difference = one - other
        self._add(Constraint(difference.terms, -difference.constant, exact=True))

    def excess(self, name: str, surplus: Linear, when: Linear = TRUE) -> Linear:
        """Something to minimise: at least zero, and at least `surplus` if `when` is 1."""
        low, high = self.bounds(surplus)
        if low >= 0 and not when.terms:
            return when.constant * surplus
        excess = self.variable(name, 0, high)
        self.require(excess - surplus, [when])
        if low > 0:
            self.require(excess - low * when)
        return excess

    def _add(self, row: Constraint) -> None:
        if row.terms:
            self.rows.append(row)
        elif row.least > 0 or (row.exact and row.least):
            self.contradictory = True
