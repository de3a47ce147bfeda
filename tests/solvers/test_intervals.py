"""The models that `cpsat` and `auto` build state the track by intervals and no-overlaps."""

from pathlib import Path

import pytest

from cpsched import load, solve
from cpsched.solvers.cpsat.model import Model

BUNDLED = sorted((Path(__file__).parents[2] / "instances").glob("*.toml"))


@pytest.mark.parametrize("method", ["cpsat", "auto"])
@pytest.mark.parametrize("file", BUNDLED, ids=lambda file: file.stem)
def test_a_model_has_intervals_and_no_overlaps(file, method, monkeypatch):
    found, minimise = [], Model._minimise

    def inspect(self, objective, context, *rest):
        constraints = self.model.proto.constraints
        sets = [list(each.no_overlap.intervals) for each in constraints if each.has_no_overlap()]
        if sets:
            found.append(all(len(each) > 1 and constraints[each[0]].has_interval() for each in sets))
            context.stop()
        return minimise(self, objective, context, *rest)

    monkeypatch.setattr(Model, "_minimise", inspect)
    solve(load(file), method=method, workers=1, work_limit=20)
    assert found == [True]
