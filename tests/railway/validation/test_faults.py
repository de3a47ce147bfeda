"""Each fault is one edit to the sample that uses every key."""

import pytest
from attrs import evolve

from cpsched import Call, InputError, Instance, Section, Station, Train, limits, validate
from cpsched.formats.native.structure import structure
from tests.formats.native.edits import REMOVE, edited, sample

OUT, RENEWAL, POINTS = "trains/0", "possessions/0", "possessions/1"

# fmt: off
FAULTS = [
    ({"resolution": "0s"}, "resolution", "more than zero"),
    ({"timezone": "Europe/Brusels"}, "timezone", "'Europe/Brussels'"),
    ({"rules/headway": "-1min"}, "rules.headway", "zero or more"),
    ({"rules/max_delay": "400d"}, "rules.max_delay", "366 days"),
    ({"rules/cancel_cost": 1e12}, "rules.cancel_cost", "1,000,000,000"),
    ({"stations/5": {"id": "B"}}, "stations[B]", "given twice"),
    ({"stations/5": {"id": ""}}, "stations[5].id", "blank"),
    ({"stations/0/tracks/3": "1"}, "stations[A].tracks[1]", "given twice"),
    ({"stations/0/boundaries/3": {"id": "depot"}}, "stations[A].boundaries[depot]", "given twice"),
    ({"stations/0/boundaries/0/towards": ["C"]}, "stations[A].boundaries[east].towards[0]", "next to A"),
    ({"stations/0/boundaries/0/line": "3"}, "stations[A].boundaries[east].line", "no track '3'"),
    ({"stations/0/boundaries/0/facing": "9"}, "stations[A].boundaries[east].facing", "no track '9' at A"),
    ({"stations/0/boundaries/0/side": REMOVE}, "stations[A].boundaries[east].facing", "`side`"),
    ({"stations/1/boundaries": [{"id": "x"}]}, "stations[B].boundaries", "no route uses"),
    ({"stations/0/routes/0/boundary": "eest"}, "stations[A].routes[0].boundary", "'east'"),
    ({"stations/0/routes/0/track": "mian"}, "stations[A].routes[0].track", "'main'"),
    ({"stations/0/routes/1/length": REMOVE}, "stations[A].routes[1].speed", "without a length"),
    ({"stations/0/routes/1/speed": REMOVE}, "trains[back].calls[3]", "has a length"),
    ({"sections/4": {"from": "B", "to": "A"}}, "sections[B-A]", "given twice"),
    ({"sections/4": {"from": "B", "to": "B"}}, "sections[B-B]", "itself"),
    ({"sections/4": {"from": "B", "to": "Z"}}, "sections[B-Z].to", "no station 'Z'"),
    ({"sections/4": {"from": "E", "to": "D", "tracks": []}}, "sections[E-D].tracks", "no track"),
    ({"sections/2/speed": 0}, "sections[C-D].speed", "more than zero"),
    ({"sections/0/tracks/0/blocks/1/cells": []}, "sections[A-B].tracks[1].blocks[1]", "no cell"),
    ({"sections/0/tracks/0/blocks/0/length": 0}, "sections[A-B].tracks[1].blocks[0].length", "too low"),
    ({"sections/3/tracks": [{"id": "1", "way": "backward"}]}, "trains[branch].calls[0]", "no track may"),
    ({"trains/3/id": "out"}, "trains[out]", "given twice"),
    ({"trains/3/calls/1": REMOVE}, "trains[tamper in].calls", "goes nowhere"),
    ({"trains/3/start": REMOVE}, "trains[tamper in].calls[0]", "`start` window"),
    ({"trains/3/start/latest": "20:00"}, "trains[tamper in].start", "window is empty"),
    ({"trains/2/calls/1/arrive": REMOVE}, "trains[branch].calls[0]", "how long"),
    ({"trains/2/calls/1/at": "A"}, "trains[branch].calls[1].at", "Add calls at B."),
    ({"trains/2/calls/1/at": "C"}, "trains[branch].calls[1].at", "twice in a row"),
    ({"trains/2/calls/1/min_run": "1min"}, "trains[branch].calls[1].min_run", "ends here"),
    ({"trains/2/calls/0/max_run": "5min"}, "trains[branch].calls[0].max_run", "needs 10min"),
    ({"trains/2/calls/1/arrive": "08:40:30"}, "trains[branch].calls[1].arrive", "finer `resolution`"),
    ({"trains/2/calls/1/arrive": "9000:00"}, "trains[branch].calls[1].arrive", "366 days"),
    ({"trains/1/calls/1/line": "1"}, "trains[back].calls[2]", "no crossovers"),
    ({"trains/1/calls/2/line": "1"}, "trains[back].calls[2].line", "may not be used from B to A"),
    ({"trains/1/calls/3/track": "1"}, "trains[back].calls[3]", "route in from B"),
    ({f"{OUT}/calls/1/at": "b "}, "trains[out].calls[1].at", "Did you mean 'B'?"),
    ({f"{OUT}/calls/2/depart": "08:19"}, "trains[out].calls[2].depart", "before it reaches C at 08:20"),
    ({f"{OUT}/calls/2/max_dwell": "30s"}, "trains[out].calls[2].min_dwell", "is above max_dwell"),
    ({f"{OUT}/calls/2/min_run": "21min"}, "trains[out].calls[2].min_run", "is above max_run"),
    ({f"{OUT}/calls/2/min_dwell": "10s", f"{OUT}/calls/2/max_dwell": "50s"},
     "trains[out].calls[2].min_dwell", "time grid"),
    ({f"{OUT}/calls/1/arrive": "08:00"}, "trains[out].calls[0]", "1min too little"),
    ({f"{OUT}/calls/2/track": "1"}, "trains[out].calls[2].track", "no track '1' at C"),
    ({f"{OUT}/calls/0/tracks": ["2"]}, "trains[out].calls[0].track", "not one of"),
    ({f"{OUT}/calls/0/via_in": "depo"}, "trains[out].calls[0].via_in", "'depot'"),
    ({f"{OUT}/calls/0/line": "7"}, "trains[out].calls[0].line", "between A and B"),
    ({"stations/2/tracks": [{"id": "1", "stop": False}]}, "trains[out].calls[2]", "stop = false"),
    ({"stations/1/tracks": ["1", "2"], f"{OUT}/calls/1/track": "2"}, "trains[out].calls[1]", "its track 1"),
    ({f"{OUT}/weight": -1}, "trains[out].weight", "zero or more"),
    ({f"{OUT}/confidence": 90}, "trains[out].confidence", "0.9"),
    ({f"{OUT}/confidence": 1}, "trains[out].confidence", "below 1"),
    ({f"{OUT}/overrun": {}}, "trains[out].overrun", "no size"),
    ({f"{OUT}/overrun/distribution": "gamma"}, "trains[out].overrun.mean", "above zero"),
    ({f"{OUT}/overrun/samples": ["1min"]}, "trains[out].overrun.samples", "empirical"),
    ({f"{OUT}/overrun": {"distribution": "empirical"}}, "trains[out].overrun", "no samples"),
    ({"trains/3/delivers": "renwal"}, "trains[tamper in].delivers", "'renewal'"),
    ({"trains/3/collects": "renewal"}, "trains[tamper in].collects", "second train"),
    ({"possessions/2/id": "points"}, "possessions[points]", "given twice"),
    ({f"{POINTS}/closes": []}, "possessions[points].closes", "closes nothing"),
    ({f"{POINTS}/closes": [{}]}, "possessions[points].closes[0]", "no place"),
    ({f"{POINTS}/closes": [{"from": "A"}]}, "possessions[points].closes[0]", "one end"),
    ({f"{POINTS}/closes": [{"from": "A", "to": "A"}]}, "possessions[points].closes[0]", "both ends"),
    ({f"{POINTS}/closes": [{"from": "A", "to": "D", "track": "2"}]},
     "possessions[points].closes[0].track", "between C and D"),
    ({f"{POINTS}/closes": [{"from": "B", "to": "E"}], "sections/4": {"from": "A", "to": "E"}},
     "possessions[points].closes[0]", "by A or by C"),
    ({f"{POINTS}/closes": [{"from": "A", "to": "F"}], "stations/5": {"id": "F"}},
     "possessions[points].closes[0]", "no line joins"),
    ({f"{POINTS}/closes": [{"station": "C"}]}, "possessions[points].closes[0].station", "no tracks"),
    ({f"{POINTS}/closes/1/throat": "west"}, "possessions[points].closes[1].throat", "no throat 'west'"),
    ({f"{POINTS}/closes/1/track": "main"}, "possessions[points].closes[1].throat", "nothing would close"),
    ({f"{POINTS}/closes/2/cells": ["pints"]}, "possessions[points].closes[2].cells[0]", "'points'"),
    ({f"{POINTS}/closes/2/track": "1"}, "possessions[points].closes[2].track", "where this track is"),
    ({f"{POINTS}/start": []}, "possessions[points].start", "no start"),
    ({f"{POINTS}/start/latest": "29:00"}, "possessions[points].start", "window is empty"),
    ({f"{POINTS}/start": {"earliest": "30:00:10", "latest": "30:00:50"}},
     "possessions[points].start", "grid"),
    ({f"{POINTS}/duration": REMOVE}, "possessions[points].duration", "no duration"),
    ({f"{POINTS}/duration": "0min"}, "possessions[points].duration", "above zero"),
    ({f"{POINTS}/overtime_cost": 1}, "possessions[points].overtime_cost", "`normal_hours`"),
    ({f"{POINTS}/split/parts": 51}, "possessions[points].split.parts", "limit of 50"),
    ({f"{POINTS}/after": ["x"]}, "possessions[points].after[0].possession", "no possession 'x'"),
    ({f"{POINTS}/shares": "points"}, "possessions[points].shares", "itself"),
    ({f"{POINTS}/slow": [{"when": "during", "speed": 9}]}, "possessions[points].slow[0]", "no open section"),
    ({f"{RENEWAL}/after": ["points"]}, "possessions[points].after[0]", "renewal, then points, then renewal"),
    ({f"{RENEWAL}/duration": "1h"}, "possessions[renewal].duration", "each operation"),
    ({f"{RENEWAL}/split": {"least": "1h"}}, "possessions[renewal].split", "cannot be split"),
    ({f"{RENEWAL}/category": 3}, "possessions[renewal].category", "category 3 is tamping"),
    ({f"{RENEWAL}/category": 9}, "possessions[renewal].category", "from 1 to 8"),
    ({f"{RENEWAL}/buffer_per": "chain"},
     "possessions[renewal].operations[ballast regulating].confidence", "Move it"),
    ({f"{RENEWAL}/slow/1/trains": 2}, "possessions[renewal].slow[1]", "both `lasts` and `trains`"),
    ({f"{RENEWAL}/slow/0/lasts": "1h"}, "possessions[renewal].slow[0].lasts", '"during"'),
    ({f"{RENEWAL}/slow/2/on/0/to": "E"}, "possessions[renewal].slow[2]", "needs the length"),
    ({f"{RENEWAL}/slow/2/on/0": {"station": "A"}}, "possessions[renewal].slow[2].on[0]", "sections only"),
    ({f"{RENEWAL}/crews/0": "tampr"}, "possessions[renewal].crews[0][0]", "'tamper'"),
    ({f"{RENEWAL}/crews/1": "tamper"}, "possessions[renewal].crews[1]", "different one"),
    ({f"{RENEWAL}/site": "Z"}, "possessions[renewal].site", "no station"),
    ({"crews/3": {"id": "tamper"}}, "crews[tamper]", "given twice"),
    ({"crews/1/shifts/0/end": "21:00"}, "crews[gang 1].shifts[0]", "not after its start"),
    ({"crews/1/journeys/0/to": "Z"}, "crews[gang 1].journeys[0].to", "no station"),
    ({"turnarounds/0/to": "bak"}, "turnarounds[0].to", "'back'"),
    ({"turnarounds/1": {"from": "back", "to": "out"}}, "turnarounds[1]", "circle"),
    ({"connections/0/at": "D"}, "connections[0].to", "does not depart from D"),
    ({"connections/0/from": "tamper out"}, "connections[0].from", "does not arrive at C"),
]
# fmt: on


def instance(changes):
    return structure(edited(sample(), {"format": REMOVE, **changes}), Instance)


def faults(instance):
    with pytest.raises(InputError) as caught:
        validate(instance)
    return caught.value.faults


@pytest.mark.parametrize(("changes", "place", "words"), FAULTS, ids=[f"{p} {w}" for _, p, w in FAULTS])
def test_a_fault_is_named_once_with_its_place_and_remedy(changes, place, words):
    (fault,) = faults(instance(changes))
    assert fault.place == place
    assert words in str(fault)
    assert fault.remedy.endswith((".", "?"))


def test_all_faults_come_at_once():
    changes = {
        "rules/meet": "-1min",
        f"{OUT}/calls/1/at": "Z",
        f"{POINTS}/duration": REMOVE,
        "crews/2": REMOVE,
    }
    assert len(faults(instance(changes))) == 4


@pytest.mark.parametrize(
    "changes",
    [
        {
            "trains/5": {
                "id": "clash",
                "calls": [{"at": "E", "depart": "08:30"}, {"at": "C", "arrive": "08:40"}],
            }
        },
        {f"{OUT}/latest_arrival": "08:00"},
        {f"{OUT}/confidence": REMOVE},
        {f"{RENEWAL}/start/0/preferred": "12:00"},
        {f"{RENEWAL}/shares": "survey"},
        {"stations/0/km": -3},
    ],
)
def test_what_is_merely_hard_or_impossible_to_plan_is_valid(changes):
    assert validate(instance(changes)) is None


LINE = Instance(stations=[Station("A"), Station("B")], sections=[Section("A", "B")])
TRAIN = Train("T", [Call("A", depart="07:00"), Call("B", "07:10")])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"trains": [evolve(TRAIN, weight=float("nan"))]}, "NaN"),
        ({"trains": [evolve(TRAIN, speed=float("inf"))]}, "beyond the limit"),
        ({"trains": [evolve(TRAIN, speed="fast")]}, "'fast' is not a number"),
        ({"trains": [evolve(TRAIN, id=101)]}, "101 is not text"),
        ({"trains": [evolve(TRAIN, calls=["A", "B"])]}, "'A' is not a cpsched.Call"),
        ({"objective": "total delay"}, "'total_delay'"),
        ({"date": "2026-02-04"}, "not a date"),
        ({"trains": [TRAIN] * (limits.TRAINS + 1)}, "20,001 trains"),
    ],
)
def test_mistakes_that_only_python_allows(changes, words):
    assert words in str(faults(evolve(LINE, **changes))[0])
