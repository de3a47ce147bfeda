"""Small tables for the tests of the readers."""

from textwrap import dedent

import openpyxl
import pytest
from attrs import evolve

from cpsched.errors import InputError
from cpsched.formats.tables import assemble
from cpsched.railway import Instance, Section, Station
from cpsched.units import format_clock

LINE = Instance(
    stations=[Station("A", name="Aston"), Station("B", tracks=["1", "2"]), Station("C"), Station("D")],
    sections=[Section("A", "B", ["1", "2"]), Section("B", "C", ["1", "2"]), Section("C", "D")],
)


def written(folder, **tables):
    """Each table's text as a file."""
    paths = {name: folder / f"{name}.csv" for name in tables}
    for name, path in paths.items():
        path.write_text(dedent(tables[name]).lstrip("\n"), encoding="utf-8")
    return paths


def assembled(folder, base=None, *, date=None, **tables):
    base = base or Instance()
    return assemble(evolve(base, date=date or base.date), **written(folder, **tables))


def faults(folder, base=None, **tables):
    with pytest.raises(InputError) as caught:
        assembled(folder, base, **tables)
    assert all(fault.file and fault.remedy for fault in caught.value.faults)
    return [f"{fault.place}: {fault.cause}" for fault in caught.value.faults]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def calls(instance):
    """Each train as text, such as "A -/07:00 B 07:10/-"."""

    def time(seconds):
        return "-" if seconds is None else format_clock(seconds, short=True)

    return {
        train.id: " ".join(f"{call.at} {time(call.arrive)}/{time(call.depart)}" for call in train.calls)
        for train in instance.trains
    }
