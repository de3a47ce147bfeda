"""A workbook's cell as text: what its number format shows, in a spelling that has only one meaning."""

import datetime
import re
from functools import lru_cache
from typing import Any, NamedTuple

from cpsched.formats.tables.cells import is_unit
from cpsched.units import DAY, format_clock

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')
"""Quoted or escaped text, padding, and colours or conditions."""


class _Format(NamedTuple):
    digits: str
    """Its placeholders, such as "0.00"."""
    scale: float
    unit: str
    colon: bool


@lru_cache(maxsize=256)
def _parsed(number_format: str) -> _Format:
    section = number_format.partition(";")[0]
    literal = "".join(match[1] or match[2] or "" for match in _LITERAL.finditer(section)).strip()
    digits = _LITERAL.sub("", section).replace(" ", "")
    if "%" in digits:
        return _Format(digits, 100, "%", False)
    thousands = len(digits) - len(digits.rstrip(","))
    return _Format(digits, 1000.0**-thousands, literal if is_unit(literal) else "", literal == ":")


def shown(cell: Any, epoch: datetime.datetime) -> str:
    """Digits that the format rounds away are kept."""
    value = cell.value
    if value is None or isinstance(value, str):
        return re.sub("_x00(0[9AD]|5F)_", lambda code: chr(int(code[1], 16)), value or "")
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, int | float):
        return _number(value, _parsed(cell.number_format))
    if isinstance(value, datetime.datetime) and value.year < 1905:  # A time past 24:00.
        from openpyxl.utils.datetime import to_excel

        return format_clock(round(to_excel(value, epoch) * DAY))
    if isinstance(value, datetime.datetime):
        moment = value + datetime.timedelta(seconds=0.5)
        has_hours = "h" in _parsed(cell.number_format).digits.lower()
        whole_day = value.time() == datetime.time() and not has_hours
        return value.date().isoformat() if whole_day else moment.isoformat(" ", "seconds")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value, None) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        hidden = not value and _hides_zero(cell.number_format)
        return "" if hidden else format_clock(round(value.total_seconds()))
    return str(value)


def _hides_zero(number_format: str) -> bool:
    """The third section of a format is for zero."""
    sections = number_format.split(";")
    return len(sections) > 2 and not re.search("[hms0#]", _parsed(sections[2]).digits.lower())


def _number(value: float, format: _Format) -> str:
    if format.unit or format.scale != 1:
        return f"{value * format.scale:.14g}{'' if format.unit == '%' else ' '}{format.unit}".strip()
    if isinstance(value, int):
        if format.colon and re.fullmatch("[0#]{3,4}", format.digits):  # 730, shown as 07:30.
            return f"{value // 100:02d}:{value % 100:02d}"
        return str(value).zfill(len(format.digits) if re.fullmatch("0{2,9}", format.digits) else 0)
    if format.digits in ("0.00", "00.00") and round(value, 2) == value and not value.is_integer():
        return f"{value:.2f}"  # 7.3, shown as the time 7.30.
    return f"{value:.15g}"
