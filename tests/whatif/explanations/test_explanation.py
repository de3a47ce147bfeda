import pytest
from attrs import evolve
from hypothesis import assume, given, settings

from cpsched import (
    After,
    Call,
    Closure,
    Connection,
    Crew,
    Period,
    SpeedLimit,
    Train,
    Turnaround,
    Window,
    check,
    solve,
)
from cpsched.testing import instances
from cpsched.whatif import budget, compare_practices, explain, works_cost
from cpsched.whatif.explanations.members import jobs, restrict
from cpsched.whatif.explanations.sentences import explanation_lines
from tests.whatif.lines import line, tamping, train, turning_short, works

STRICT = {"max_delay": "5min"}


def explained(instance):
    result = explain(instance, workers=1)
    assert (result.status, result.minimal, result.complete) == ("infeasible", True, True)
    assert all(fix.smallest and check(fix.instance, fix.plan).ok for fix in result.fixes)
    return {(member.kind, *member.ids) for member in result.members}, [fix.text for fix in result.fixes]


def test_the_set_leaves_out_bystanders_and_the_fixes_are_smallest_first():
    instance = tamping(**STRICT)
    others = [train(f"X{hour}", "CD", f"{hour}:00") for hour in range(5, 12)]
    members, fixes = explained(evolve(instance, trains=[*others, *instance.trains]))
    assert members == {
        ("possession", "tamping"),
        ("train", "D1"),
        ("train", "U1"),
        ("max_delay", "D1"),
        ("max_delay", "U1"),
    }
    assert fixes == [
        "allow U1 4 min more delay",
        "let D1 leave 4 min earlier",
        "allow D1 28 min more delay",
        "let U1 leave 28 min earlier",
        "start tamping 33 min later",
        "start tamping 56 min earlier",
        "shorten tamping by 56 min",
        "decline tamping",
        "cancel D1",
        "cancel U1",
    ]


def test_a_fix_must_mend_the_whole_instance_and_not_only_the_set():
    trains = [train("T1", "AB", "07:10"), train("T2", "AB", "07:30"), train("T3", "AB", "07:50")]
    members, fixes = explained(line(trains, [works("w", "07:00", "1h")], rules=STRICT))
    assert len(members) == 3
    assert {"allow every train 45 min more delay", "cancel T1, T2 and T3", "start w 1 h 10 min later"} <= set(
        fixes
    )
    (named,) = (fix for fix in fixes if fix.startswith("allow T"))
    assert all(f"allow {id} " in named for id in ("T1", "T2", "T3"))


def test_separate_conflicts_get_one_combined_fix():
    trains = [
        train("T1", "AB", "07:50", latest_arrival="08:18"),
        train("T2", "CD", "07:50", max_delay="7min"),
    ]
    _, fixes = explained(line(trains, [works("w1", "07:00", "1h"), works("w2", "07:00", "1h", "CD")]))
    assert set(fixes[0].split(", and ")) == {"let T1 arrive 2 min later", "allow T2 3 min more delay"}
    assert {"decline w1 and w2", "cancel T1 and T2"} <= set(fixes)


def _pair(second_start="08:10", **options):
    return [works("first", "07:00", "1h", **options), works("second", second_start, "1h", "CD", **options)]


CASES = {
    "rest": (
        line([], _pair(crews=["gang"]), crews=[Crew("gang", rest="30min")]),
        "cut the rest of gang by 20 min",
    ),
    "shifts": (
        line([], _pair(crews=["gang"]), crews=[Crew("gang", shifts=[Period("06:00", "09:00")])]),
        "let the shifts of gang end 10 min later",
    ),
    "hours": (line([], _pair(hours=Period("07:15", "18:00"))), "let the hours of first begin 15 min earlier"),
    "after": (
        line([], [_pair()[0], evolve(_pair()[1], after=[After("first", "25min")])]),
        "shorten the gap between first and second by 15 min",
    ),
    "shares": (
        line([], [_pair()[0], evolve(_pair()[1], shares="first")]),
        "let second start apart from first",
    ),
    "works_overlap": (
        line([], [works("a", "07:00", "1h"), works("b", "07:30", "1h")], rules={"works_overlap": False}),
        "let possessions of one place overlap",
    ),
    "turnaround": (
        line(
            [train("In", "AB", "08:00"), train("Out", "BA", "08:25")],
            rules=STRICT,
            turnarounds=[Turnaround("In", "Out", "12min")],
        ),
        "shorten the turnaround from In to Out by 2 min",
    ),
    "connection": (
        line(
            [train("In", "AB", "08:00"), train("On", "BC", "08:10")],
            rules=STRICT,
            connections=[Connection("In", "On", "B")],
        ),
        "break the connection from In to On at B",
    ),
    "slow": (
        line(
            [train("T", "AB", "07:10")],
            [works("w", "07:00", "1h", minor=True, slow=[SpeedLimit("during", 40)])],
            rules=STRICT,
        ),
        "lift the speed limits of w",
    ),
    "keep_order": (
        line(
            [train("Slow", "AB", "08:00"), Train("Fast", [Call("A", depart="08:02"), Call("B", "08:10")])],
            tracks="12",
            rules=STRICT | {"keep_order": True},
        ),
        "let trains change their order",
    ),
    "max_dwell": (
        line(
            [Train("T", [Call("A"), Call("B", "07:20", max_dwell=0), Call("C", "07:40")], start="07:00")],
            [works("w", "07:00", "25min", "BC")],
            rules={"max_stretch": 0},
        ),
        "let T stand 5 min longer",
    ),
}


@pytest.mark.parametrize("kind", CASES)
def test_each_kind_of_limit_is_named_and_has_its_fix(kind):
    instance, fix = CASES[kind]
    members, fixes = explained(instance)
    assert kind in {member[0] for member in members}
    assert fix in fixes


def test_a_machine_that_cannot_arrive_in_time():
    machine = evolve(train("Tamper", "AB", "06:50", delivers="w"), start=Window("06:50", "07:30"))
    members, fixes = explained(line([machine], [works("w", "07:00", "1h", "BC")]))
    assert members == {("possession", "w"), ("train", "Tamper")}
    assert fixes == ["start w 10 min later", "let Tamper start 10 min earlier", "decline w"]


def test_trains_that_could_turn_short_together_are_not_blamed():
    instance = turning_short(rules=STRICT)
    late = evolve(works("late", "20:00", "1h"), closes=[Closure("A", "B")])
    instance = evolve(instance, trains=[*instance.trains, train("Night", "AB", "20:10")])
    members, _ = explained(evolve(instance, possessions=[*instance.possessions, late]))
    assert members == {("possession", "late"), ("train", "Night"), ("max_delay", "Night")}


def test_a_feasible_instance_has_nothing_to_explain():
    result = explain(tamping(), workers=1)
    assert (result.status, result.members, result.fixes) == ("feasible", (), ())


@pytest.mark.parametrize("questions", [2, 4])
def test_when_time_runs_out_the_set_is_still_proven_and_says_what_is_open(monkeypatch, questions):
    monkeypatch.setattr(
        budget.SolveBudget, "time_left", property(lambda self: 60 * (len(self._answers) < questions))
    )
    result = explain(tamping(**STRICT), workers=1)
    assert (result.status, result.minimal, result.complete) == ("infeasible", False, False)
    assert solve(result.instance, workers=1).status == "infeasible"
    assert "leaves it open" in "\n".join(explanation_lines(result))


def _inflexible(instance):
    """With nothing to cancel or decline and no delay allowed, most instances are infeasible."""
    return evolve(
        instance,
        rules=evolve(instance.rules, cancel_cost=None, max_delay=0),
        trains=[evolve(each, cancel_cost=None) for each in instance.trains],
    )


@settings(max_examples=settings().max_examples // 3)
@given(instances() | instances().map(_inflexible))
def test_the_set_is_infeasible_and_minimal_and_each_fix_works(instance):
    result = explain(instance, workers=1)
    assume(result.status == "infeasible")
    assert result.minimal
    assert result.fixes
    assert solve(result.instance, method="milp", workers=1).status == "infeasible"
    for member in result.members:
        rest = restrict(instance, [each for each in result.members if each != member])
        assert solve(rest, workers=1).found
    for fix in result.fixes:
        assert [each.id for each in fix.instance.trains] == [each.id for each in instance.trains]
        assert len(fix.instance.possessions) == len(instance.possessions)
        assert check(fix.instance, fix.plan).ok


def test_a_lock_is_named_and_unlocking_is_a_fix():
    members, fixes = explained(line([train("T", "AB", "07:10", locked=True)], [works("w", "07:00", "1h")]))
    assert members == {("possession", "w"), ("train", "T"), ("locked", "T")}
    assert "unlock T" in fixes


def shuttles(**stabling):
    """The unit of In stands on B's only track from 08:20 to 09:00, and Through passes at 08:40."""
    trains = [train("In", "AB", "08:00"), train("Through", "ABC", "08:20"), train("Out", "BA", "09:00")]
    instance = line(trains, rules={"max_delay": 0}, turnarounds=[Turnaround("In", "Out")])
    stations = [
        evolve(each, tracks=["1"], **stabling) if each.id == "B" else each for each in instance.stations
    ]
    return evolve(instance, stations=stations)


def test_a_lack_of_sidings_is_named_and_one_more_is_a_fix():
    members, fixes = explained(shuttles(sidings=0))
    assert {("sidings", "B"), ("turnaround", "In", "Out"), ("train", "Through")} <= members
    assert "give B 1 more siding" in fixes


def test_the_limits_of_a_layover_are_named():
    members, fixes = explained(shuttles(max_layover="30min"))
    assert ("max_layover", "B") in members
    assert "let units stand 10 min longer at B" in fixes
    members, fixes = explained(evolve(shuttles(), turnarounds=[Turnaround("In", "Out", max_time="35min")]))
    assert ("max_time", "In", "Out") in members
    assert "let the turnaround from In to Out take 5 min longer" in fixes


def test_crossovers_that_are_assumed_for_works_stay_when_those_are_taken_away():
    trains = [train("T", "ABCD", "08:00", max_delay=0)]
    closures = [works("w", "07:00", "3h", "BC", track="1")]
    instance = line(trains, closures, tracks="12", rules={"assume_crossovers": True, "works_margin": "5min"})
    halts = [evolve(each, crossovers=False, crossovers_from="guess") for each in instance.stations]
    instance = evolve(instance, stations=halts)
    bare = restrict(instance, [member for member in jobs(instance) if member.kind == "train"])
    assert [each.id for each in bare.stations if each.crossovers] == ["B", "C"]
    plan = solve(instance, workers=1)
    assert works_cost(instance, plan).timetable == 0
    assert [each.objective for each in compare_practices(instance, tries=1, workers=1)] == [None, 0, 0, 0]
