"""Feeds as people save them, and feeds that are damaged."""

import re
import shutil
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsched.checker import check
from cpsched.errors import InputError
from cpsched.formats.gtfs import export_gtfs, import_gtfs
from tests.formats.gtfs.feeds import DATE, STOPS, changed_plan, trip, write_feed


def sample(folder):
    return write_feed(
        folder,
        trip("1", "A 08:00, B 08:05 08:06, C, D* 08:17, E 08:22", number="1", block="b"),
        trip("2", "E 08:30, A 08:48", route="X", block="b"),
        trip("3", "B 00:00, C 00:05"),
        stops=STOPS.replace("Birch", "Liège"),
        frequencies="trip_id,start_time,end_time,headway_secs\n3,08:00:00,09:00:00,1800\n",
        calendar_dates="service_id,date,exception_type\nweek,20260205,2\n",
        transfers="from_trip_id,to_trip_id,transfer_type\n1,2,5\n",
    )


def shouted(text):
    header, rest = text.split("\n", 1)
    return f"{header.upper().replace('_', ' ')}\n{rest}"


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "semicolons": lambda text: re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";")).encode(),
    "title": lambda text: f"Winter timetable\n\n{text}\n,,\n".encode(),
    "spaces": lambda text: shouted(text).replace(",", " , ").encode(),
    "spreadsheet": lambda text: (
        re.sub(r"\b0(\d:\d\d):00", r"\1", text).replace("20260101", "2026-01-01").encode()
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_feed_reads_and_exports_the_same_however_it_was_saved(tmp_path, way):
    feed, results = sample(tmp_path / "feed"), []
    for save in (str.encode, SAVED[way]):
        for file in feed.iterdir():
            file.write_bytes(save(file.read_text(encoding="utf-8")))
        instance, _ = import_gtfs(feed, DATE)
        export_gtfs(instance, changed_plan(instance, late={"2": (0, 120)}), tmp_path / "revised.zip")
        results.append((instance, import_gtfs(tmp_path / "revised.zip", DATE)[0]))
    assert results[0] == results[1]


CELLS = [
    "",
    "0",
    "-1",
    "1e99",
    "nan",
    "99:99",
    "7:00",
    "900:00:00",
    "A",
    "1",
    "2",
    "#VALUE!",
    '"',
    "99991231",
    "\0",
]


def survives(feed, output):
    with suppress(InputError):
        instance, _ = import_gtfs(feed, DATE)
        assert check(instance).ok
        export_gtfs(instance, changed_plan(instance, late={instance.trains[0].id: (0, 60)}), output)


@settings(max_examples=200)
@given(st.data())
def test_damaged_cells_give_a_clear_error_or_a_valid_instance(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("damaged")
    files = sorted(sample(folder / "feed").iterdir())
    for _ in range(data.draw(st.integers(1, 3))):
        file = data.draw(st.sampled_from(files))
        pieces = re.split(r"([,\n])", file.read_text(encoding="utf-8"))
        pieces[data.draw(st.integers(0, len(pieces) - 1))] = data.draw(st.sampled_from(CELLS + pieces))
        file.write_text("".join(pieces), encoding="utf-8")
    survives(folder / "feed", folder / "revised.zip")


@settings(max_examples=100)
@given(st.floats(0, 1), st.integers(0, 30), st.binary(max_size=4), st.booleans())
def test_a_damaged_zip_gives_a_clear_error_or_a_valid_instance(tmp_path_factory, where, cut, junk, shift):
    folder = tmp_path_factory.mktemp("damaged")
    shutil.make_archive(folder / "feed", "zip", sample(folder / "feed"))
    whole = (folder / "feed.zip").read_bytes()
    at = int(where * len(whole))
    (folder / "feed.zip").write_bytes(whole[:at] + junk + whole[at + (cut if shift else len(junk)) :])
    survives(folder / "feed.zip", folder / "revised.zip")
