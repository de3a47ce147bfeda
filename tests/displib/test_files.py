import copy
import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsched import InputError
from cpsched.displib import Displib, read_problem, read_solution, write_solution
from cpsched.displib.checker import check
from cpsched.displib.lowering import lower
from cpsched.displib.model import Operation, Usage
from cpsched.displib.parsing import parse_problem, parse_solution
from cpsched.formats.native.documents import is_displib
from cpsched.problem.faults import faults
from tests.displib.cases import SWAP


def changed(*path, to):
    document = place = copy.deepcopy(SWAP)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = to
    return document


def places(value, path=()):
    children = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    for key, child in children:
        yield (*path, key)
        yield from places(child, (*path, key))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_reads_a_problem_with_its_defaults(tmp_path, encoding):
    (file := tmp_path / "p.json").write_text(json.dumps(SWAP, indent=1), encoding=encoding)
    problem = read_problem(file)
    assert problem.trains[1][1] == Operation(4, (2,), 0, None, (Usage("east", 0),))
    assert problem.objective[1] == (1, 3, 8, 1, 0)


def test_is_told_from_an_instance():
    assert is_displib(SWAP) and is_displib({"trains": [], "objective": []})
    assert not is_displib({"trains": [{"id": "D1"}], "objective": "max_delay"})


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("trains", 0, 1, "min_duration"), -1, "trains[0][1].min_duration: -1 is not a whole number"),
        (("trains", 0, 1, "min_duration"), 1.5, "1.5 is not a whole number"),
        (("trains", 0, 1, "min_duration"), True, "true is not a whole number"),
        (("trains", 0, 1, "start_lb"), 10**20, "trains[0][1].start_lb: the number is above"),
        (("trains", 0, 1, "startlb"), 3, "Did you mean 'start_lb'?"),
        (("trains", 0, 1, "successors"), [1, 2], "1 is not a later operation"),
        (("trains", 0, 1, "successors"), [3], "trains[0][2]: no operation leads to it"),
        (("trains", 0, 2, "successors"), [], "trains[0][2]: it has no successors"),
        (("trains", 0, 1, "resources", 0), {}, "'resource' is missing"),
        (("trains", 1), [], "trains[1]: the train has no operations"),
        (("objective", 0, "type"), "delay", 'Write "op_delay"'),
        (("objective", 0, "train"), 2, "objective[0].train: there is no train 2"),
        (("objective", 0, "operation"), 4, "there is no operation 4"),
    ],
)
def test_a_fault_names_the_file_and_the_place(tmp_path, path, value, message):
    (file := tmp_path / "p.json").write_text(json.dumps(changed(*path, to=value)))
    with pytest.raises(InputError) as caught:
        read_problem(file)
    assert message in str(caught.value) and str(file) in str(caught.value)


def test_all_faults_come_at_once():
    with pytest.raises(InputError) as caught:
        parse_solution({"events": [{"time": "0", "train": 0}, 7]})
    assert [fault.place for fault in caught.value.faults] == ["events[0]", "events[0].time", "events[1]"]


@settings(max_examples=200)
@given(st.sampled_from(list(places(SWAP))), st.sampled_from([None, -1, 0, 3, 2.0, 1e300, "a", [], [1], {}]))
def test_damage_gives_an_input_error_or_a_problem_that_lowers(path, value):
    with suppress(InputError):
        assert len(lower(parse_problem(changed(*path, to=value))).problem.jobs) == len(
            changed(*path, to=value)["trains"]
        )


def test_edges_that_skip_stages_share_their_padding():
    successors = [(1, 4), (2, 4), (3,), (4,), ()]
    (job,) = lower(Displib((tuple(Operation(1, each) for each in successors),))).problem.jobs
    assert [[each.min_duration > 0 for each in stage] for stage in job.stages[1:4]] == [[True, False]] * 3


def test_times_too_large_for_exact_arithmetic_are_refused():
    with pytest.raises(InputError, match="too large"):
        lower(
            Displib(
                (
                    (
                        *(Operation(10**12, (index + 1,), resources=(Usage("r"),)) for index in range(99)),
                        Operation(0, ()),
                    ),
                )
            )
        )


@pytest.mark.parametrize("name", ["nor1_critical_0", "smi_close_0", "swi_1", "wab_small_1"])
def test_a_published_solution_is_a_feasible_schedule_of_the_same_cost(data, tmp_path, name):
    lowered = lower(source := read_problem(data / f"displib/problems/{name}.json"))
    solution = read_solution(data / f"displib/solutions/{name}.json")
    schedule = lowered.schedule(solution)
    assert faults(lowered.problem, schedule) is None
    write_solution(lowered.solution(schedule), tmp_path / "s.json")
    again = read_solution(tmp_path / "s.json")
    assert (set(again.events), again.objective_value) == (set(solution.events), solution.objective_value)
    assert check(source, again).ok
