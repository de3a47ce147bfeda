"""What kind of instance is wanted, and how one is put together from a source of randomness."""

from collections.abc import Iterable
from random import Random
from typing import Literal, get_args

from cpsched.errors import Fault, InputError, suggest
from cpsched.railway import Instance
from cpsched.railway.instance import Objective
from cpsched.railway.network_index import NetworkIndex
from cpsched.railway.validation import examine
from cpsched.testing import trains, works
from cpsched.testing.dice import Dice
from cpsched.testing.features import FEATURES, features_used, with_foundations
from cpsched.testing.network import network

Level = Literal["line", "station", "block", "mixed"]
LEVELS: tuple[Level, ...] = get_args(Level)
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)

_NEEDED = {"station": ("cell",), "block": ("cell", "block"), "mixed": ("route", "block")}
_BARRED = {"line": ("route", "block"), "station": ("block",)}


class Recipe:
    """The arguments of `instances`, checked and completed."""

    def __init__(
        self,
        *,
        level: Level | None = None,
        using: Iterable[str] = (),
        allowing: Iterable[str] = FEATURES,
        objective: Objective | None = None,
        tiny: bool = False,
    ) -> None:
        using, allowing = ([each] if isinstance(each, str) else list(each) for each in (using, allowing))
        _refuse_unknown(
            ("level", [level], LEVELS),
            ("objective", [objective], OBJECTIVES),
            ("using", using, FEATURES),
            ("allowing", allowing, FEATURES),
        )
        self.level, self.objective, self.tiny = level, objective, tiny
        self.using = frozenset(using)
        bounds = ["delay limit"] if tiny else []
        self.sure = frozenset(with_foundations([*using, *_NEEDED.get(level or "", ()), *bounds]))
        barred = set(_BARRED.get(level or "", ()))
        if clash := sorted(self.sure & barred):
            cause = f"these features need a {clash[0]}, which the {level} level does not have"
            raise InputError(Fault("using", cause, "Leave out `level`, or choose a finer one."))
        open_ = (self.sure | set(allowing)) - barred
        self.permitted = open_ | ({"latest arrival"} if tiny else set())
        self.extras = sorted(each for each in open_ - self.sure if open_.issuperset(with_foundations([each])))

    def build(self, random: Random) -> Instance | None:
        """An instance, or None if the features drawn did not fit together."""
        count = random.randint(0, 5 if self.tiny else 12) if self.extras else 0
        extras = [self.extras[random.randint(0, len(self.extras) - 1)] for _ in range(count)]
        dice = Dice(random, self.sure.union(with_foundations(extras)), self.level, self.tiny)
        rules, stations, sections = network(dice)
        network_index = NetworkIndex(stations, sections)
        fleet, requests = trains.trains(dice, network_index), works.possessions(dice, network_index)
        instance = Instance(
            resolution=dice.step,
            objective=self.objective or dice.pick(OBJECTIVES),
            rules=rules,
            stations=stations,
            sections=sections,
            trains=[*fleet, *works.machines(dice, network_index, requests)],
            possessions=requests,
            crews=works.crews(dice, network_index, requests),
            turnarounds=trains.turnarounds(dice, fleet),
            connections=trains.connections(dice, fleet),
        )
        if examine(instance):
            return None
        return instance if self.using <= features_used(instance) <= self.permitted else None


def _refuse_unknown(*arguments: tuple[str, Iterable[str | None], Iterable[str]]) -> None:
    faults = [
        Fault(argument, f"{name!r} is not known", suggest(str(name), sorted(valid)))
        for argument, names, valid in arguments
        for name in names
        if name is not None and name not in valid
    ]
    if faults:
        raise InputError(*faults)
