"""Damaged tables give a clear error or a valid instance, and never a traceback."""

import io
import zipfile
from textwrap import dedent

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsched.errors import InputError
from cpsched.formats.tables import assemble, write_template
from cpsched.formats.tables.sources import SCHEMAS
from cpsched.railway import Instance
from cpsched.railway.validation import validate
from tests.formats.tables import test_timetable
from tests.formats.tables.builders import written

TABLES = {
    "stations": "id,name,km,tracks\nA,Aston,0,\nB,,10,2\nC,,20,",
    "sections": "from,to,tracks,forward only,speed\nA,B,2,1,100\nB,C,1,,100",
    "rules": "rule,value\nheadway,2min\nresolution,1min\ndate,2026-03-28\ntimezone,Europe/Brussels",
    "possessions": "id,from,to,track,earliest start,end,duration,overrun,sd,confidence,crew\n"
    "w,A,C,1,22:00,06:00,4h,5min,9min,0.9,gang\nw,B,C,,,,,,,,",
    "crews": "id,start,end,rest\ngang,20:00,08:00,1h",
    "turnarounds": "from,to,time\n101,102,5min",
    "connections": "from,to,at,time\n101,102,B,5min",
}
VALUES = [
    *'ABC012-|"\n;\0',
    "",
    "-1h",
    "0s",
    "1e99",
    "7s",
    "00:00",
    "23:59",
    "8000:00",
    "2026-03-29 02:30",
    "#N/A",
]
HEADINGS = sorted({name for schema in SCHEMAS.values() for name in schema.columns})
MORE = settings(max_examples=4 * settings().max_examples)


def read_or_refuse(**paths):
    try:
        instance = assemble(Instance(), **paths)
        validate(instance)
    except InputError as error:
        assert error.faults and all(fault.cause and fault.remedy for fault in error.faults)
        return None
    assert instance.trains
    return instance


@st.composite
def damaged(draw, text):
    rows = [line.replace(";", ",").split(",") for line in dedent(text).strip().split("\n")]
    for _ in range(draw(st.integers(1, 3))):
        row = draw(st.sampled_from(rows))
        at = draw(st.integers(0, len(row)))
        value = draw(st.sampled_from(VALUES) | st.sampled_from(HEADINGS) | st.text(max_size=4))
        match draw(st.sampled_from(["replace", "replace", "insert", "cut", "repeat", "reverse"])):
            case "replace":
                row[at : at + 1] = [value]
            case "insert":
                row.insert(at, value)
            case "cut":
                del row[at:]
            case "repeat":
                rows.append(list(row))
            case "reverse":
                rows[1:] = rows[:0:-1]
    return "\n".join(map(",".join, rows))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damage")
    write_template(folder / "template.xlsx")
    return folder


def test_the_undamaged_tables_are_valid(folder):
    assert read_or_refuse(**written(folder, timetable=test_timetable.LAYOUTS["a row per call"], **TABLES))


@MORE
@given(st.sampled_from(list(test_timetable.LAYOUTS.values())).flatmap(damaged))
def test_a_damaged_timetable(folder, text):
    read_or_refuse(workbook=written(folder, timetable=text)["timetable"])


@MORE
@given(st.data())
def test_one_damaged_table_among_many(folder, data):
    tables = {"timetable": test_timetable.LAYOUTS["a row per call"], **TABLES}
    name = data.draw(st.sampled_from(list(tables)))
    read_or_refuse(**written(folder, **tables | {name: data.draw(damaged(tables[name]))}))


@MORE
@given(
    damaged(
        "id,from,to,days,nights,date,last date,start,end\n"
        "v,A,B,Sat-Mon,,2026-03-28,2026-03-30,23:00,02:30\nw,B,C,,2,2026-03-28,2026-03-30,,"
    )
)
def test_damaged_works_that_repeat(folder, text):
    tables = {"timetable": test_timetable.LAYOUTS["a row per call"], **TABLES, "possessions": text}
    read_or_refuse(**written(folder, **tables))


@given(st.data())
def test_a_damaged_workbook(folder, data):
    def spoil(content):
        at = data.draw(st.integers(0, len(content)))
        return content[:at] + data.draw(st.binary(max_size=3)) + content[at + data.draw(st.integers(0, 30)) :]

    packed = io.BytesIO()
    with zipfile.ZipFile(folder / "template.xlsx") as source, zipfile.ZipFile(packed, "w") as copy:
        victim = data.draw(st.sampled_from([None, *source.namelist()]))
        for name in source.namelist():
            copy.writestr(name, spoil(source.read(name)) if name == victim else source.read(name))
    (path := folder / "damaged.xlsx").write_bytes(packed.getvalue() if victim else spoil(packed.getvalue()))
    read_or_refuse(workbook=path)
