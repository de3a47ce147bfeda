import datetime
import json

import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsched import Call, InputError, Window, limits, load, save
from cpsched.testing import instances
from cpsched.units import clock
from tests.formats.native.edits import SAMPLES, STARTER, edited, sample, written

TEXT = STARTER.read_text()


def variant(folder, *swaps):
    text = TEXT
    for old, new in swaps:
        assert old in text
        text = text.replace(old, new, 1)
    return written(folder, text, "edited.toml")


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        load(path, **options)
    return str(caught.value)


def line_of(text):
    return TEXT[: TEXT.index(text)].count("\n") + 1


def test_the_reference_example_loads_as_it_stands(data):
    instance = load(data / "closure-windows" / "example.toml")
    (tamping,) = instance.possessions
    assert tamping.start == (Window("06:30", "07:15", "07:00"),)
    assert (tamping.duration, tamping.overrun.sd, tamping.buffers(60)) == (6000, 1164, (31 * 60,))
    assert [track.id for track in instance.sections[0].tracks] == ["down", "up"]
    assert instance.rules.keep_order and instance.trains[1].weight == 2


def test_saved_format_1_samples_still_load():
    instance = load(SAMPLES / "format-1.toml")
    assert instance == load(SAMPLES / "format-1.json")
    assert instance.date == datetime.date(2026, 2, 4)
    assert instance.possessions[0].start[1] == Window("47:00", "47:00")
    assert instance.possessions[0].crews == (("tamper",), ("gang 1", "gang 2"))
    assert instance.stations[0].routes[1].cost == 0.25


@given(instances(), st.sampled_from(["toml", "json"]), st.text(st.characters(codec="utf-8", min_codepoint=1)))
def test_instances_survive_saving_and_loading(tmp_path_factory, instance, suffix, text):
    instance = evolve(instance, name=text.strip(), description=text)
    path = tmp_path_factory.getbasetemp() / f"saved.{suffix}"
    save(instance, path)
    assert load(path) == instance


def test_saved_toml_is_compact(tmp_path):
    save(load(STARTER), tmp_path / "saved.toml")
    text = (tmp_path / "saved.toml").read_text()
    assert text.startswith("format = 1\n")
    assert 'from = "Mill"\nto = "Quarry"\ntracks = ["down", "up"]\n' in text
    assert '\n  { at = "Mill", arrive = "08:11", depart = "08:12" },\n' in text
    assert "weight = 1" not in text


@pytest.mark.parametrize(
    "swap",
    [
        ("format = 1", ""),
        ("max_delay =", '"Max Delay" ='),
        ("[[possessions]]", "[[Possessions]]"),
        ('"20min"', '"0:20"'),
        ('"2h"', '"120 Minutes"'),
        ('"2h"', '"2,0 h"'),
        ('"08:11"', "08:11:00"),
        ('"08:11"', '"8.11 am"'),
        ("km = 14", 'km = "14,0"'),
        ("confidence = 0.9", 'confidence = "90%"'),
        ('"normal"', '"Normal"'),
        ('id = "Mill"', 'id = " Mill "'),
        ('at = "Mill"', 'at = "MILL "'),
        ('track = "down"', 'track = "Down"'),
        ('from = "Harbour"', 'from = "harbour"'),
        (
            '[{ from = "Mill", to = "Quarry", track = "down" }]',
            '{ from = "Mill", to = "Quarry", track = "down" }',
        ),
    ],
)
def test_other_spellings_mean_the_same(tmp_path, swap):
    assert load(variant(tmp_path, swap)) == load(STARTER)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_encoding_and_line_end(tmp_path, encoding, line_end):
    (tmp_path / "a.toml").write_bytes(TEXT.replace("Mill", "Mühle").replace("\n", line_end).encode(encoding))
    assert load(tmp_path / "a.toml").stations[1].id == "Mühle"


def test_a_track_spelt_differently_along_a_stretch_is_a_fault(tmp_path):
    swaps = [('["down", "up"]', '["Down", "up"]'), ('{ from = "Mill"', '{ from = "Harbour"')]
    assert "closes[0].track" in refusal(variant(tmp_path, *swaps))


def test_a_station_may_be_called_by_its_name(tmp_path):
    path = written(tmp_path, edited(sample(), {"trains/0/calls/0/at": "ash road"}))
    assert load(path) == load(SAMPLES / "format-1.json")


@pytest.mark.parametrize(
    ("swap", "place", "words"),
    [
        (("headway", "hedway"), "rules.hedway", "Did you mean 'headway'?"),
        (('duration = "2h"', "duration = 120"), "possessions[tamping].duration", "no unit"),
        (('"08:11"', "8.11"), "trains[D1].calls[1].arrive", "in quotes"),
        (('"08:11"', '"07:11"'), "trains[D1].calls[1].arrive", "backwards"),
        (('"08:11"', '"2026-02-04 08:11"'), "trains[D1].calls[1].arrive", "--date"),
        (('"08:54"', '"08:04"'), "trains[X1].calls[1].arrive", "backwards"),
        (('at = "Quarry"', 'at = "Quary"'), "trains[D1].calls[2].at", "Did you mean 'Quarry'?"),
        (('track = "down"', 'track = "dwn"'), "possessions[tamping].closes[0].track", "Did you mean 'down'?"),
        (('latest = "10:00"', 'latest = "07:00"'), "possessions[tamping].start", "empty"),
        (('latest = "10:00", ', ""), "possessions[tamping].start", "'latest' is missing"),
        (('"normal"', '"gama"'), "possessions[tamping].overrun.distribution", "Did you mean 'gamma'?"),
        (("weight = 3", "weight = nan"), "trains[X1].weight", "finite"),
        (("weight = 3", "weight = true"), "trains[X1].weight", "not a number"),
        (("format = 1", "format = 2\nnew_key = 1"), "format", "Upgrade"),
    ],
)
def test_a_fault_has_its_file_place_and_line(tmp_path, swap, place, words):
    message = refusal(path := variant(tmp_path, swap))
    assert message.startswith(f"{path}: {place} (line {line_of(swap[0])}): ")
    assert words in message and "\n" not in message


def test_faults_in_json_have_lines_too(tmp_path):
    text = (SAMPLES / "format-1.json").read_text().replace('"08:40"', '"late"')
    line = text[: text.index('"late"')].count("\n") + 1
    assert f"trains[branch].calls[1].arrive (line {line})" in refusal(written(tmp_path, text))


def test_lines_are_found_under_nested_headers_and_past_long_strings(tmp_path):
    text = 'description = """\n[[trains]]\n"""\n' + "[[trains]]\n[[trains.calls]]\n" * 2 + "at = 1.5"
    assert "trains[1].calls[0].at (line 8)" in refusal(written(tmp_path, text, "a.toml"))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.toml", "", "empty"),
        ("a.toml", "format = 1", "no railway"),
        ("a.toml", "a = 1\nduration = 4h", "line 2, column 13"),
        ("a.toml", "name = “x”", "curly quotes"),
        ("a.toml", "a = " + "[" * 5000, "nested"),
        ("a.toml", "name = " + "[" * 40 + "]" * 40, "nested"),
        ("a.toml", "a" + ".a" * 100_000 + " = 1", "nested"),
        ("a.toml", "[[trains]]\ncalls = []\n" * (limits.TRAINS + 1), "20,001 trains"),
        ("a.json", "[" * 100_000, "nested"),
        ("a.toml", "format =\xa01", "no-break"),
        ("a.json", '{"name": "a",\n}', "Remove the comma"),
        ("a.json", json.dumps({"stations": [{}] * (limits.STATIONS + 1)}), "20,001 stations"),
        ("a.json", "[1]", "no JSON object"),
        ("a.json", '{"name": "a", "name": "b"}', "given twice"),
        ("a.json", '{"name": ' + "1" * 5000 + "}", "digits"),
        ("a.json", '{"status": "optimal"}', "a plan, not an instance"),
        ("feed.zip", "PK", "cpsched import gtfs"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_no_instance_is_refused(tmp_path, name, text, words):
    assert words in refusal(written(tmp_path, text, name))


@settings(max_examples=5 * settings.default.max_examples)
@given(
    st.sampled_from(["format-1.toml", "format-1.json"]),
    st.floats(0, 1),
    st.integers(0, 40),
    st.binary(max_size=4),
)
def test_damaged_bytes_give_a_clear_error_or_an_instance(tmp_path_factory, name, share, cut, noise):
    content = (SAMPLES / name).read_bytes()
    position = int(share * len(content))
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(content[:position] + noise + content[position + cut :])
    try:
        assert load(path).stations
    except InputError as error:
        assert all(fault.file == str(path) and fault.remedy for fault in error.faults)


def test_skipped_stations_become_passing_calls(tmp_path):
    express = load(variant(tmp_path, ('depart = "08:28"', 'depart = "08:28", line = "up"'))).trains[8]
    assert express.calls[1:3] == (
        Call("Mill", passing=True, line="up"),
        Call("Quarry", passing=True, line="up"),
    )


def test_a_skip_with_two_ways_is_refused(tmp_path):
    changes = {"sections/4": {"from": "A", "to": "E"}, "trains/2/calls/0/at": "B", "connections": []}
    assert "Add calls at A, or else at C." in refusal(written(tmp_path, edited(sample(), changes)))


def test_times_run_on_past_midnight(tmp_path):
    swaps = [('"08:28"', '"23:55"'), ('"08:54"', '"00:21"')]
    swaps.append(
        ('"08:00", latest = "10:00", preferred = "08:50"', '"23:00", latest = "01:00", preferred = "00:30"')
    )
    instance = load(variant(tmp_path, *swaps))
    assert instance.trains[8].calls[-1].arrive == clock("24:21")
    assert instance.possessions[0].start == (Window("23:00", "25:00", "24:30"),)


def test_times_with_dates_count_from_the_first_day_and_never_move(tmp_path):
    swaps = [('"08:28"', "2026-02-05T08:28:00"), ('"08:54"', '"5 Feb 2026 08:54"')]
    assert load(variant(tmp_path, *swaps), date="2026-02-04").trains[8].calls[0].depart == clock("32:28")
    swaps[1] = ('"08:54"', '"2026-02-04 08:54"')
    assert "backwards" in refusal(variant(tmp_path, *swaps), date="2026-02-04")


def test_a_date_that_contradicts_the_file_is_refused():
    assert "--date says 2026-02-05" in refusal(SAMPLES / "format-1.toml", date="2026-02-05")


TIMETABLE = "train,station,arrival,departure\nT,West,,07:00\nT,East,07:20,\n"
WORKS = "id,from,to,track,earliest_start,latest_start,duration\n{},West,East,,08:00,09:00,1h\n"


def test_tables_are_named_from_the_instance_file_and_flags_add_to_them(tmp_path):
    written(tmp_path, TIMETABLE, "times.csv")
    written(tmp_path, WORKS.format("one"), "works.csv")
    path = written(tmp_path, 'timetable = "times.csv"\npossessions = "works.csv"', "a.toml")
    instance = load(path, possessions=written(tmp_path, WORKS.format("two"), "more.csv"))
    assert [train.id for train in instance.trains] == ["T"]
    assert [possession.id for possession in instance.possessions] == ["one", "two"]


def test_a_timetable_alone_is_an_instance(tmp_path):
    (section,) = load(written(tmp_path, TIMETABLE, "times.csv")).sections
    assert {section.from_, section.to} == {"West", "East"}


def test_a_fault_in_a_table_names_the_table(tmp_path):
    works = written(
        tmp_path,
        WORKS.format("x").replace("West,East,,08:00,09:00", "Mill,Quarry,,08:00:10,08:00:20"),
        "w.csv",
    )
    assert refusal(STARTER, possessions=works).startswith(f"{works}: ")


def test_json_may_hold_nulls_numbers_as_names_and_a_schema_link(tmp_path):
    changes = {"$schema": "instance.schema.json", "trains/2/weight": None, "sections/1/tracks": [1, 2]}
    assert load(written(tmp_path, json.dumps(edited(sample(), changes)))) == load(SAMPLES / "format-1.json")
