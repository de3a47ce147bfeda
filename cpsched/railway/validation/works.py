"""Faults in possessions and crews."""

from collections import Counter

from cpsched import limits
from cpsched.railway.instance import Instance, stated_network
from cpsched.railway.network_index import site
from cpsched.railway.validation.closures import ClosureValidator
from cpsched.railway.validation.findings import Finding, Findings, KeyPath, distinct, known
from cpsched.railway.validation.timing import examine_overrun, examine_window
from cpsched.railway.works import WORK_CATEGORIES, Crew, Possession, SpeedLimit
from cpsched.text.wording import hour


def examine(instance: Instance) -> Findings:
    closures, crews = ClosureValidator(instance), {crew.id: crew for crew in instance.crews}
    yield from distinct(("possessions",), (each.id for each in instance.possessions), "possession")
    for index, possession in enumerate(instance.possessions):
        path = ("possessions", index)
        yield from _places(path, possession, closures)
        yield from _timing(path, possession, instance.resolution)
        yield from _chain(path, possession) if possession.operations else _single(path, possession)
        yield from _category(path, possession)
        yield from _needs(path, possession, crews)
        yield from known((*path, "site"), possession.site, stated_network(instance).stations, "station")
    yield from distinct(("crews",), (crew.id for crew in instance.crews), "crew")
    for index, crew in enumerate(instance.crews):
        yield from _crew(("crews", index), crew, instance)


def _places(path: KeyPath, possession: Possession, closures: ClosureValidator) -> Findings:
    if not (possession.closes or possession.slow or possession.shares):
        remedy = 'Name a place, such as { from = "West", to = "East" }.'
        yield Finding((*path, "closes"), "the possession closes nothing", remedy)
    found: list[Finding] = []
    for index, closure in enumerate(possession.closes):
        found += closures.examine((*path, "closes", index), closure)
    for index, limit in enumerate(possession.slow):
        yield from _limit_period((*path, "slow", index), limit)
        for position, closure in enumerate(limit.on):
            here = (*path, "slow", index, "on", position)
            if closure.station is not None or closure.cells:
                found.append(Finding(here, "a speed limit acts on sections only", "Give `from` and `to`."))
            else:
                found += closures.examine(here, closure)
    yield from found
    if not found and closures.network_is_sound:
        for index, limit in enumerate(possession.slow):
            yield from _limit_tracks((*path, "slow", index), possession, limit, closures.instance)


def _limit_period(path: KeyPath, limit: SpeedLimit) -> Findings:
    given = [key for key in ("lasts", "trains") if getattr(limit, key) is not None]
    if given and limit.when != "after":
        cause = f'`{given[0]}` ends a limit "after" the works, and this one is "{limit.when}"'
        yield Finding((*path, given[0]), cause, 'Remove it, or set when = "after".')
    elif len(given) == 2:
        yield Finding(path, "the limit has both `lasts` and `trains`", "Keep one, or make it two limits.")


def _limit_tracks(path: KeyPath, possession: Possession, limit: SpeedLimit, instance: Instance) -> Findings:
    network = stated_network(instance)
    tracks = network.slowed(possession, limit)
    if not tracks:
        remedy = "Name its tracks in `on`, or set minor = true if the possession leaves its track open."
        yield Finding(path, "the speed limit acts on no open section track", remedy)
    for start, end in sorted({track[:2] for track in tracks}):
        if network.length(network.section(start, end)) is None:
            cause = f"a speed limit needs the length of the section from {start} to {end}"
            yield Finding(path, cause, "Give the section a `length`, or its stations a `km`.")


def _timing(path: KeyPath, possession: Possession, step: int) -> Findings:
    if not possession.start:
        yield Finding((*path, "start"), "the possession has no start", "Give a time or a window.")
    for index, window in enumerate(possession.start):
        position = (index,) if len(possession.start) > 1 else ()
        yield from examine_window((*path, "start", *position), window, step)
    if possession.overtime_cost and possession.normal_hours is None:
        remedy = "Give `normal_hours`, or remove the cost."
        yield Finding((*path, "overtime_cost"), "nothing says which hours are overtime", remedy)
    if possession.split and possession.split.parts > limits.PARTS:
        cause = f"{possession.split.parts:,} parts are more than the limit of {limits.PARTS}"
        yield Finding((*path, "split", "parts"), cause, "Allow fewer.")


def _single(path: KeyPath, possession: Possession) -> Findings:
    if not possession.duration:
        remedy = 'Give a `duration` above zero, such as "4h", or a chain of `operations`.'
        yield Finding((*path, "duration"), "the possession has no duration", remedy)
    yield from examine_overrun((*path, "overrun"), possession.overrun)


def _chain(path: KeyPath, possession: Possession) -> Findings:
    for key in ("duration", "overrun"):
        if getattr(possession, key) is not None:
            cause = f"in a chain, each operation has its own `{key}`"
            yield Finding((*path, key), cause, "Remove this one, or the `operations`.")
    if possession.split is not None:
        cause = "a chain of operations has no gaps, so it cannot be split"
        yield Finding((*path, "split"), cause, "Make each operation a possession, ordered with `after`.")
    if not any(work.duration for work in possession.operations):
        yield Finding((*path, "operations"), "the operations take no time", "Give each its `duration`.")
    yield from distinct((*path, "operations"), (work.id for work in possession.operations), "operation")
    for index, work in enumerate(possession.operations):
        yield from examine_overrun((*path, "operations", index, "overrun"), work.overrun)
        if possession.buffer_per == "chain" and work.confidence is not None:
            cause = 'with buffer_per = "chain", the one buffer has the possession\'s confidence'
            yield Finding((*path, "operations", index, "confidence"), cause, "Move it to the possession.")


def _category(path: KeyPath, possession: Possession) -> Findings:
    if possession.category is None:
        return
    wanted = WORK_CATEGORIES.get(possession.category)
    given = tuple(work.id.casefold() for work in possession.operations)
    if wanted is None:
        remedy = f"Give one from {min(WORK_CATEGORIES)} to {max(WORK_CATEGORIES)}."
        yield Finding((*path, "category"), f"there is no category {possession.category}", remedy)
    elif given != wanted and (given or len(wanted) > 1):
        cause = f"category {possession.category} is {', then '.join(wanted)}"
        yield Finding((*path, "category"), cause, "Give the `operations` those ids, or remove the category.")


def _needs(path: KeyPath, possession: Possession, crews: dict[str, Crew]) -> Findings:
    needed: Counter[frozenset[str]] = Counter()
    for index, choices in enumerate(possession.crews):
        for position, name in enumerate(choices):
            yield from known((*path, "crews", index, position), name, crews, "crew")
        needed[frozenset(choices)] += 1
        if needed[frozenset(choices)] > len(set(choices)):
            cause = "no crew is left for this entry, as each entry needs a different one"
            yield Finding((*path, "crews", index), cause, "List more crews to choose from, or remove it.")
    named = (crews[name] for choices in possession.crews for name in choices if name in crews)
    if site(possession) is None and any(crew.travel or crew.journeys for crew in named):
        yield Finding(path, "nothing says where its crews travel to", "Name a station as its `site`.")


def _crew(path: KeyPath, crew: Crew, instance: Instance) -> Findings:
    for index, shift in enumerate(crew.shifts):
        if shift.end <= shift.start:
            start, end = hour(shift.start), hour(shift.end)
            cause = f"the shift ends at {end}, which is not after its start at {start}"
            yield Finding((*path, "shifts", index), cause, 'Write a time after midnight like "30:00".')
    pairs = (frozenset((journey.from_, journey.to)) for journey in crew.journeys)
    yield from distinct((*path, "journeys"), pairs, "journey between these stations")
    for index, journey in enumerate(crew.journeys):
        here = (*path, "journeys", index)
        yield from known((*here, "from_"), journey.from_, stated_network(instance).stations, "station")
        yield from known((*here, "to"), journey.to, stated_network(instance).stations, "station")
        if journey.from_ == journey.to:
            yield Finding(here, "the journey ends where it starts", "Use `rest` for time at one site.")
