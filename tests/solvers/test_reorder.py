"""The search on a precedence graph, held against the DISPLIB checker and against proven optima."""

from random import Random

import numpy as np
import pytest

from cpsched import displib
from cpsched.displib.lowering import lower
from cpsched.displib.model import Component, Operation, Usage
from cpsched.problem import model
from cpsched.problem.cost import cost
from cpsched.problem.domain import lower_bound
from cpsched.problem.faults import faults
from cpsched.solvers.context import Options, SolveContext
from cpsched.solvers.search import compiled
from cpsched.solvers.search.compiler import compile_kernel
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.insertion import UNLIMITED
from cpsched.solvers.search.machine_code import Linked
from cpsched.solvers.search.reorderer import Reorderer, can_reorder
from cpsched.solvers.search.reordering import precedence as p
from cpsched.solvers.search.reordering import vectors
from cpsched.solvers.search.reordering.layout import Layout
from cpsched.solvers.search.reordering.longest_paths import find_heads, find_tails, keep_changes, undo_changes
from cpsched.solvers.search.reordering.reinsertion import Bias, cut_out, put_back
from cpsched.solvers.search.starts import find_first_plan
from cpsched.solvers.search.views import View
from tests.displib.cases import random_problem


def single_line(seed, trains=6, sections=5, release=30, origin=0):
    """Fast and slow trains from both ends of a single line with loops. Each is due as if it ran alone."""
    random, routes, objective = Random(seed), [], []
    lengths = [random.randint(200, 600) for _ in range(sections)]
    for train in range(trains):
        start, pace = origin + random.randint(0, 300 * trains), random.choice((1, 1, 2))
        route = [Operation(0, (1,), start, start, ())]
        for count, section in enumerate(range(sections)[:: 1 if train % 2 else -1], 1):
            here, loop = len(route), section + train % 2
            onward = (here + 1, here + 2) if count < sections else (here + 1,)
            route.append(
                Operation(lengths[section] * pace, onward, 0, None, (Usage(f"s{section}", release),))
            )
            for track in range(2 if count < sections else 0):
                route.append(
                    Operation(30 + 20 * track, (here + 3,), 0, None, (Usage(f"{loop}/{track}", release),))
                )
        routes.append((*route, Operation(0, (), 0, None, ())))
        objective.append(
            Component(train, len(route), start + sum(lengths) * pace + 30 * (sections - 1), 1, 0)
        )
    return displib.Displib(tuple(routes), tuple(objective))


def started(problem):
    context, data = SolveContext(problem, Options(work_limit=100)), SearchData(problem)
    find_first_plan(context, data, None, insist=True)
    return context, data


def graph_of(context, data):
    layout = Layout(data.problem, data.arrays)
    graph = layout.new_graph(1)
    layout.write(graph, context.best)
    return layout, graph


def assert_hot_moves_stay_valid(source, context, data, lowered, *, fast, work):
    """With no best to beat and no work to do, the kernel reports the schedule that it now holds."""
    layout, graph = graph_of(context, data)
    kernel = compiled.load().reorder if fast else compiled.INTERPRETED.reorder
    arguments = (View(data.arrays), View(graph)) if fast else (data.arrays, graph)
    seen = set()
    for _ in range(20):
        kernel(*arguments, work, 1000.0, UNLIMITED)
        value = kernel(*arguments, 0, 1000.0, UNLIMITED)
        seen.add(schedule := layout.read_best(graph))
        assert faults(data.problem, schedule) is None
        verdict = displib.check(source, lowered.solution(schedule))
        assert verdict.ok and verdict.objective == value
    return len(seen)


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize(("release", "origin"), [(0, 0), (30, 0), (30, 1_700_000_000)])
def test_moves_on_a_single_line_never_deadlock_and_keep_the_true_cost(fast, release, origin):
    lowered = lower(source := single_line(0, trains=10 if fast else 4, release=release, origin=origin))
    context, data = started(lowered.problem)
    assert can_reorder(data)
    assert (
        assert_hot_moves_stay_valid(source, context, data, lowered, fast=fast, work=50_000 if fast else 1000)
        > 2
    )


def test_moves_respect_skipped_stages_deadlines_and_resources_used_twice():
    tried = moved = 0
    for seed in range(150):
        source = random_problem(Random(seed))
        release = seed % 2 * 2
        trains = tuple(
            tuple(
                op._replace(resources=tuple(Usage(name, release) for name, _ in op.resources[:1]))
                for op in train
            )
            for train in source.trains
        )
        lowered = lower(source := displib.Displib(trains, source.objective))
        if any(lower_bound(lowered.problem, job) == model.FOREVER for job in range(len(trains))):
            continue
        context, data = started(lowered.problem)
        if context.best and can_reorder(data):
            tried += 1
            moved += assert_hot_moves_stay_valid(source, context, data, lowered, fast=True, work=500) > 1
    assert tried > 30 and moved > 10


def test_a_tail_says_what_putting_off_a_node_does_to_each_job():
    context, data = started(lower(single_line(1)).problem)
    _, graph = graph_of(context, data)
    before = find_heads(data.arrays, graph, True)
    find_tails(graph)
    keep_changes(graph)
    for node in graph.orders[graph.counters[p.KEPT], : graph.sizes[graph.counters[p.KEPT]]].tolist():
        if graph.nodes[node, p.RING]:
            usual, time = graph.nodes[node, p.EARLIEST], graph.times[node] + 100
            graph.nodes[node, p.EARLIEST] = time
            assert (
                find_heads(data.arrays, graph, False) - before
                == np.maximum(0, time + graph.tails[node]).sum()
            )
            graph.nodes[node, p.EARLIEST] = usual


def test_a_job_goes_back_only_under_the_ceiling_and_the_move_can_be_undone():
    context, data = started(lower(single_line(2, trains=2)).problem)
    _, graph = graph_of(context, data)
    before = find_heads(data.arrays, graph, False)
    keep_changes(graph)
    entry, exit_, ghost = graph.jobs[0]
    nodes = graph.nodes[:ghost].copy()
    cut_out(graph, entry, exit_)
    assert find_heads(data.arrays, graph, True) == 0
    find_tails(graph)
    best, plain = displib.solve(single_line(2, trains=2), workers=1).objective, Bias(0.0, 1, 0.0)
    assert best > 0 and not put_back(data.arrays, graph, 0, best - 1, plain)
    assert put_back(data.arrays, graph, 0, UNLIMITED, plain)
    assert best <= find_heads(data.arrays, graph, False) <= before
    undo_changes(graph)
    assert (graph.nodes[:ghost] == nodes).all() and find_heads(data.arrays, graph, False) == before


def reordered(source, steps):
    context, data = started(lower(source).problem)
    first, reorderer = context.score.cost, Reorderer(context, data, 0)
    for _ in range(steps):
        reorderer.step()
    reorderer.flush()
    return first, context


@pytest.mark.parametrize("seed", range(3))
def test_reordering_finds_the_optimum_of_a_short_line(seed):
    optimum = displib.solve(source := single_line(seed, trains=5, sections=4), method="cpsat", workers=1)
    first, context = reordered(source, 2)
    assert optimum.status == "optimal" and first > optimum.objective
    assert cost(context.problem, context.best) == optimum.objective


def test_reordering_repeats():
    assert reordered(single_line(0, trains=12), 2)[1].best == reordered(single_line(0, trains=12), 2)[1].best


HELD = model.Operation(5, holds=(model.Hold(0, end_offset=1),))


@pytest.mark.parametrize(
    ("middle", "suited"),
    [
        (HELD, True),
        (HELD._replace(max_duration=5), False),
        (HELD._replace(holds=(model.Hold(0),)), False),
        (HELD._replace(holds=(model.Hold(0, end_offset=2),)), False),
        (HELD._replace(holds=(model.Hold(1, -1, 1),)), False),
        (HELD._replace(holds=(*HELD.holds, model.Hold(1, end_offset=1))), False),
        (HELD._replace(penalties=(model.Penalty(9, early=1),)), False),
        (HELD._replace(penalties=(model.Penalty(9, late=1, peak=True),)), False),
        (model.Operation(0, 0), True),
        (model.Operation(0, 0, earliest=9), False),
    ],
)
def test_only_problems_that_a_graph_can_state_are_reordered(middle, suited):
    job = model.Job("train", ((HELD,), (middle,), (model.Operation(0, 0),)))
    problem = model.Problem((job,), (model.Resource("a"), model.Resource("b")), 0, 100)
    assert can_reorder(SearchData(problem)) == suited


@pytest.mark.parametrize("width", [vectors.LANES, 5 * vectors.LANES])
def test_vector_instructions_do_what_the_plain_functions_do(width):
    maximum, dot = vectors.maximum, vectors.dot

    def both(rows, width):
        maximum(rows[0], rows[0], 3, rows[1], -2.5, width)
        return dot(rows[0], rows[2], width)

    rows = np.random.default_rng(0).integers(-50, 50, (3, width + 1)).astype(np.float32)
    plain = rows.copy()
    assert Linked(compile_kernel(both, (View(rows), width)))(View(rows), width) == both(plain, width)
    assert (rows == plain).all()


def test_auto_reorders_a_congested_line(monkeypatch):
    steps, step = [], Reorderer.step
    monkeypatch.setattr(Reorderer, "step", lambda self: steps.append(step(self)))
    result = displib.solve(single_line(0, trains=12), workers=1, work_limit=2)
    assert steps and result.status == "feasible"
