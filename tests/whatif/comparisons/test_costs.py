from cpsched import solve
from cpsched.whatif import Grant, WorksCost, granting_costs, works_cost
from cpsched.whatif.explanations.sentences import grant_lines, works_cost_lines
from tests.whatif.lines import line, tamping, train, works


def test_a_clean_timetable_costs_nothing():
    cost = works_cost(tamping(), solve(tamping(), workers=1))
    assert cost == WorksCost(timetable=0, works=18, conflicts=0, proven=True)
    assert works_cost_lines(cost) == []


def test_a_conflict_in_the_timetable_is_counted_apart():
    trains = [train("Down", "AB", "08:00"), train("Up", "BA", "08:15"), train("Far", "CD", "07:50")]
    instance = line(trains, [works("w", "07:00", "1h", "CD")])
    assert works_cost_lines(works_cost(instance, solve(instance, workers=1))) == [
        "The timetable has 1 conflict even without works.",
        "Without works the timetable costs 6; the works add 10.",
    ]


def test_what_granting_would_cost():
    trains = [train("T", "AB", "07:30"), train("Strict", "CD", "07:30", max_delay=0)]
    requests = [
        works("dear", "07:00", "1h", value=12),
        works("impossible", "07:00", "1h", "CD", value=50),
        works("granted", "07:00", "1h", "BC", value=1),
    ]
    instance = line(trains, requests)
    grants = granting_costs(instance, solve(instance, workers=1))
    assert grants == (
        Grant("dear", 12, "optimal", 30, 7 * 3600),
        Grant("impossible", 50, "infeasible", None, None),
    )
    assert grant_lines(grants) == [
        "dear (value 12) is declined: granting it, at 07:00, would cost 30.",
        "impossible (value 50) is declined: no plan can grant it.",
    ]
