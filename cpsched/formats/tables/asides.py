"""Rows and columns that stand among the entries of a table without being one: totals and the like."""

import re

from cpsched.text.parsing import fold

_TOTAL = (
    "(?:(?:grand|sub|overall|sous) ?)?"
    "(?:totals?|sum|average|count|summe|gesamt|gesamtsumme|insgesamt|zwischensumme|totaal|totale|totaux|razem)"
)
_OF_WHAT = "hours|h|minutes|min|km|time|duration|length|trains|works|stations|crews|rows|general|[0-9]+"
_PLAINLY_TOTAL = re.compile(f"{_TOTAL}(?: (?:of |all )?(?:{_OF_WHAT}))*")
_PERHAPS_TOTAL = re.compile(f"{_TOTAL}(?: .*)?|.* {_TOTAL}")
_JOURNEY_TIME = re.compile("(?:total )?(?:(?:journey|travel|running|run|trip) time|duration)(?: min| h mm)?")
_LONGEST_LABEL = 60
_QUANTITY = re.compile(r"[-\d.,: ']+(?:[^\W\d]+\.?)?|#\S+")


def is_total(label: str, *, loosely: bool = False) -> bool:
    """Whether it heads a total. `loosely` takes in "Total for March" and "Week 6 total"."""
    pattern = _PERHAPS_TOTAL if loosely else _PLAINLY_TOTAL
    return len(label) <= _LONGEST_LABEL and pattern.fullmatch(fold(label)) is not None


def sums_up_train(label: str) -> bool:
    """Whether a grid's row holds a total for each train, in place of its times at a station."""
    return is_total(label) or _JOURNEY_TIME.fullmatch(fold(label)) is not None


def is_quantity(text: str) -> bool:
    """Whether a total could be written so. A formula without a value may be one."""
    return _QUANTITY.fullmatch(text) is not None
