"""One HTML file about a plan. It holds its own charting library, so it works offline."""

from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

from cpsched.checker import Verdict, check
from cpsched.errors import Fault, InputError
from cpsched.planview.guesses import relies_on
from cpsched.plot.charts.data import ChartData
from cpsched.plot.report.findings import findings
from cpsched.plot.report.headlines import cost_shares, headlines
from cpsched.plot.report.payload import payload
from cpsched.plot.report.tables import tables
from cpsched.plot.schematic import shapes
from cpsched.plot.schematic.lines import schematic
from cpsched.railway import Instance, Plan
from cpsched.text.files import PathLike, require_writable, write_text
from cpsched.text.wording import clock_style
from cpsched.whatif.sweeps.rows import SweepRow

__all__ = ["write_report"]


def write_report(
    instance: Instance,
    plan: Plan,
    path: PathLike,
    *,
    sweep: Iterable[SweepRow] | None = None,
    time_limit: float = 10.0,
) -> Verdict:
    """Check a plan and write its report. A plan with conflicts is marked invalid.

    Args:
        instance: The network, its trains and the possessions.
        plan: A plan for `instance`.
        path: The file to write, ending in .html.
        sweep: The rows of a sweep, to add as a heat map.
        time_limit: The seconds for costing declined works, and again for a timetable's own conflicts, where
            there are any.

    Returns:
        The checker's verdict on the plan.

    Raises:
        InputError: If the instance is faulty, the plan does not fit it, or the file cannot be written.
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(Fault("", "a report is an HTML file", "End the name with .html.", str(path)))
    require_writable(path)
    data = ChartData(instance, plan)
    with clock_style(data.clock.moment):
        verdict = check(instance, plan)
        page = _page(data, plan, verdict, sweep, time_limit)
    write_text(path, page)
    return verdict


def _page(
    data: ChartData, plan: Plan, verdict: Verdict, sweep: Iterable[SweepRow] | None, time_limit: float
) -> str:
    from jinja2 import Environment, FunctionLoader, StrictUndefined
    from plotly.offline import get_plotlyjs

    instance, charts = data.instance, payload(data, sweep)
    found = findings(data, verdict, time_limit)
    environment = Environment(
        loader=FunctionLoader(_asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template("page.html").render(
        instance=instance,
        plan=plan,
        verdict=verdict,
        findings=found,
        headlines=headlines(data, verdict) if plan.found else [],
        cost_shares=cost_shares(data) if plan.found and verdict.objective else [],
        guesses=relies_on(instance, plan) if verdict.ok else (),
        schematic=schematic(data),
        track_look={
            "pens": shapes.PENS,
            "letterings": shapes.LETTERINGS,
            "width": shapes.TILE_WIDTH,
            "key": shapes.KEY,
        },
        tables=tables(data, found) if plan.found else [],
        charts=charts,
        style=_asset("page.css"),
        library=get_plotlyjs(),
        script=_asset("page.js"),
    )


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")
