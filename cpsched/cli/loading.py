"""The flags that add to an instance file, which every command that loads one takes."""

import argparse
import logging
from collections.abc import Iterable
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any

from attrs import evolve

from cpsched import formats
from cpsched.errors import Fault, InputError
from cpsched.formats.native.instances import DisplibFile
from cpsched.railway import Instance
from cpsched.railway.itinerary import either
from cpsched.railway.validation import validate
from cpsched.text.files import faults_in
from cpsched.text.parsing import Names, parse_duration
from cpsched.text.wording import span
from cpsched.whatif.variants import changed

if TYPE_CHECKING:
    from cpsched.displib import Displib

TABLES = ("possessions", "timetable", "stations", "sections", "rules", "crews", "turnarounds", "connections")
INPUTS = ("file", *TABLES, "map")
"""The arguments that name a file from which the instance is read."""
_CHANGES = ("map_tracks", "date", "lock", "turn_at", "turning", "gap_cost", "cancel_cost", "rule")

TURNING = 600
"""Seconds to turn a train short, unless stated: to empty it, change ends and board it again."""


def add_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("tables (CSV, TSV or XLSX) and maps")
    for table in TABLES:
        group.add_argument(f"--{table}", type=Path, metavar="TABLE", help=f"read the {table} from this table")
    group.add_argument("--map", type=Path, metavar="MAP", help="read the track from this map")
    group.add_argument("--map-tracks", metavar="PROPERTY", help="the map's property that counts tracks")
    group.add_argument("--date", metavar="YYYY-MM-DD", help="the first day, for tables that give dates")
    group.add_argument("--encoding", metavar="NAME", help="the files' encoding, such as cp1250, if not clear")

    group = parser.add_argument_group("changes to the instance (give them after the file names)")
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    group.add_argument(
        "--lock",
        **several,
        metavar="TRAIN",
        help="run these exactly as timetabled: ids, or patterns like '5*'",
    )
    group.add_argument("--turn-at", **several, metavar="STATION", help="let trains turn short at these")
    group.add_argument(
        "--turning", metavar="TIME", help=f"the least time to turn there (default: {span(TURNING)})"
    )
    group.add_argument(
        "--gap-cost", metavar="MINUTES", help="the cost of each section that a train leaves out"
    )
    group.add_argument("--cancel-cost", metavar="MINUTES", help="the cost of cancelling a train")
    group.add_argument(
        "--rule", action="append", metavar="KEY=VALUE", help="set any rule, such as headway=3min; repeatable"
    )


def load_instance(args: argparse.Namespace) -> Instance:
    files = {name: value for name in (*TABLES, "map", "map_tracks") if (value := getattr(args, name))}
    loaded = formats.load(
        args.file, date=args.date, encoding=args.encoding, settings=_settings(args), **files
    )
    instance = _with_turning(_with_locks(loaded, args.lock or ()), args.turn_at or (), args.turning)
    if "gap_cost" in _settings(args) and all(station.turning is None for station in instance.stations):
        logging.getLogger(__name__).warning(
            "The gap cost has no effect until --turn-at says where trains may turn."
        )
    if instance is not loaded:
        with faults_in(args.file):
            validate(instance)
    return instance


def load_instance_or_displib(args: argparse.Namespace) -> "Instance | Displib":
    """With a DISPLIB problem, the flags that only an instance can use are refused."""
    with suppress(DisplibFile):
        return load_instance(args)
    from cpsched.displib import read_problem

    cause = "a DISPLIB problem has no stations, timetable or possessions"
    names = (*TABLES, "map", *_CHANGES, "plot", "keep", "change_cost", "save_instance")
    if flags := [f"--{name.replace('_', '-')}" for name in names if getattr(args, name, None) is not None]:
        raise InputError(*(Fault(flag, cause, "Leave it out.", str(args.file)) for flag in flags))
    return read_problem(args.file, encoding=args.encoding)


def _settings(args: argparse.Namespace) -> dict[str, str]:
    settings = {}
    for text in args.rule or ():
        key, _, value = text.partition("=")
        if not (key.strip() and value.strip()):
            raise InputError(Fault("--rule", f"{text!r} is not KEY=VALUE", "Write it like headway=3min."))
        settings[key.strip()] = value
    costs = {"gap_cost": args.gap_cost, "cancel_cost": args.cancel_cost}
    return settings | {key: value for key, value in costs.items() if value is not None}


def _with_locks(instance: Instance, wanted: Iterable[str]) -> Instance:
    ids = [train.id for train in instance.trains]
    names, locked = Names("train", ids), set[str]()
    with faults_in("--lock"):
        for text in _items(wanted, names):
            fitting = names.matches(text)[:1] and [names.find(text)]
            locked.update(fitting or [id for id in ids if fnmatchcase(id, text)] or [names.find(text)])
    return (
        changed(instance, "trains", locked, lambda train: evolve(train, locked=True)) if locked else instance
    )


def _with_turning(instance: Instance, wanted: Iterable[str], time: str | None) -> Instance:
    """Without `wanted`, the time is for the stations at which trains may already turn."""
    names = Names("station", (s.id for s in instance.stations), {s.id: s.name for s in instance.stations})
    with faults_in("--turn-at"):
        ids = {names.find(text) for text in _items(wanted, names)}
    if not ids and time is None:
        return instance
    with faults_in("--turning"):
        seconds = None if time is None else parse_duration(time)
    ids = ids or {station.id for station in instance.stations if station.turning is not None}
    if not ids:
        raise InputError(Fault("--turning", "trains may turn nowhere", "Name the stations with --turn-at."))
    if instance.rules.gap_cost is None and all(train.gap_cost is None for train in instance.trains):
        remedy = "Give --gap-cost too: what each section that a train leaves out costs, in minutes of delay."
        raise InputError(Fault("--turn-at", "no train may leave out a section, so none would turn", remedy))
    return changed(
        instance, "stations", ids, lambda s: evolve(s, turning=either(seconds, either(s.turning, TURNING)))
    )


def _items(given: Iterable[str], names: Names) -> list[str]:
    """Commas part names too, unless they belong to one."""
    return [part.strip() for text in given for part in ([text] if names.matches(text) else text.split(","))]
