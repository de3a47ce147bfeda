"""From parsed JSON to a valid DISPLIB problem or solution, with every fault reported at once."""

import json
from collections.abc import Iterator
from typing import Any

from cpsched.displib.model import Component, Displib, Event, Operation, Solution, Usage
from cpsched.errors import Fault, InputError, suggest

_GREATEST = 10**12
_MOST_FAULTS = 50


def parse_problem(document: object) -> Displib:
    parser = _Parser()
    fields = parser.fields(document, "", required=("trains", "objective"))
    trains = tuple(parser.train(train, place) for place, train in parser.items(fields, "", "trains"))
    components = parser.items(fields, "", "objective")
    objective = tuple(parser.component(each, place, trains) for place, each in components)
    parser.finish()
    return Displib(trains, objective)


def parse_solution(document: object) -> Solution:
    """Whether the events name real trains and operations is left to the checker."""
    parser = _Parser()
    if isinstance(document, dict):
        # What `solve --json` prints beside the solution is accepted, so that its output can be checked.
        extra = ("status", "objective", "bound", "seconds")
        document = {key: value for key, value in document.items() if key not in extra}
    fields = parser.fields(document, "", required=("events",), optional=("objective_value",))
    events = tuple(parser.event(event, place) for place, event in parser.items(fields, "", "events"))
    stated = parser.optional_number(fields, "", "objective_value", most=None)
    parser.finish()
    return Solution(events, stated)


def _inside(place: str, key: str) -> str:
    return f"{place}.{key}" if place else key


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 40 else f"{text[:40]}..."


class _Parser:
    """Notes each fault and goes on with a harmless value in its place."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []

    def fault(self, place: str, cause: str, remedy: str) -> None:
        self.faults.append(Fault(place, cause, remedy))
        if len(self.faults) == _MOST_FAULTS:
            raise InputError(*self.faults, Fault("", "there may be more faults", "Mend these first."))

    def finish(self) -> None:
        if self.faults:
            raise InputError(*self.faults)

    def fields(
        self, value: object, place: str, required: tuple[str, ...], optional: tuple[str, ...] = ()
    ) -> dict[str, Any]:
        if not isinstance(value, dict):
            self.fault(place, f"{_shown(value)} is not an object", f"Write one with {', '.join(required)}.")
            return {}
        for key in required:
            if key not in value:
                self.fault(place, f"{key!r} is missing", "Add it.")
        for key in value:
            if key not in required and key not in optional:
                self.fault(place, f"unknown key {_shown(key)}", suggest(key, required + optional))
        return value

    def items(self, fields: dict[str, Any], place: str, key: str) -> Iterator[tuple[str, object]]:
        return self.listed(fields.get(key, []), _inside(place, key))

    def listed(self, value: object, place: str) -> Iterator[tuple[str, object]]:
        if not isinstance(value, list):
            self.fault(place, f"{_shown(value)} is not a list", "Write it in square brackets.")
            return
        for index, item in enumerate(value):
            yield f"{place}[{index}]", item

    def whole(self, value: object, place: str, most: int | None = _GREATEST) -> int | None:
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if type(value) is not int or value < 0:
            self.fault(place, f"{_shown(value)} is not a whole number of 0 or more", "Write one, like 60.")
        elif most is not None and value > most:
            self.fault(place, f"the number is above {most:,}", "Use a coarser unit or a later origin.")
        else:
            return value
        return None

    def number(self, fields: dict[str, Any], place: str, key: str) -> int:
        return (self.whole(fields[key], _inside(place, key)) or 0) if key in fields else 0

    def optional_number(
        self, fields: dict[str, Any], place: str, key: str, most: int | None = _GREATEST
    ) -> int | None:
        return None if fields.get(key) is None else self.whole(fields[key], _inside(place, key), most)

    def train(self, value: object, place: str) -> tuple[Operation, ...]:
        known = len(self.faults)
        operations = tuple(self.operation(each, at) for at, each in self.listed(value, place))
        if len(self.faults) == known:
            self.graph(operations, place)
        return operations

    def operation(self, value: object, place: str) -> Operation:
        optional = ("start_lb", "start_ub", "resources")
        fields = self.fields(value, place, ("min_duration", "successors"), optional)
        return Operation(
            self.number(fields, place, "min_duration"),
            tuple(self.whole(each, at) or 0 for at, each in self.items(fields, place, "successors")),
            self.number(fields, place, "start_lb"),
            self.optional_number(fields, place, "start_ub"),
            tuple(self.usage(each, at) for at, each in self.items(fields, place, "resources")),
        )

    def usage(self, value: object, place: str) -> Usage:
        fields = self.fields(value, place, required=("resource",), optional=("release_time",))
        name = fields.get("resource", "")
        if not isinstance(name, str):
            self.fault(f"{place}.resource", f"{_shown(name)} is not a name", "Write it in quotes.")
            name = ""
        return Usage(name, self.number(fields, place, "release_time"))

    def graph(self, operations: tuple[Operation, ...], place: str) -> None:
        if not operations:
            self.fault(place, "the train has no operations", "Give it some, or remove it.")
        last = len(operations) - 1
        reached = {0, *(successor for each in operations for successor in each.successors)}
        for index, operation in enumerate(operations):
            here = f"{place}[{index}]"
            for successor in operation.successors:
                if not index < successor <= last:
                    cause = f"{successor} is not a later operation of this train, whose last is {last}"
                    self.fault(f"{here}.successors", cause, "List the operations in topological order.")
            if index not in reached:
                self.fault(here, "no operation leads to it", "Only the first may be an entry: link it.")
            if not operation.successors and index < last:
                self.fault(here, "it has no successors", "Only the last may be an exit: give it one.")

    def component(self, value: object, place: str, trains: tuple[tuple[Operation, ...], ...]) -> Component:
        known = len(self.faults)
        fields = self.fields(
            value, place, ("type", "train", "operation"), ("threshold", "coeff", "increment")
        )
        if fields.get("type", "op_delay") != "op_delay":
            self.fault(f"{place}.type", f"unknown type {_shown(fields['type'])}", 'Write "op_delay".')
        component = Component(*(self.number(fields, place, key) for key in Component._fields))
        if len(self.faults) > known:
            return component
        if component.train >= len(trains):
            cause = f"there is no train {component.train} among the {len(trains)}"
            self.fault(f"{place}.train", cause, "Count trains from 0.")
        elif component.operation >= (count := len(trains[component.train])):
            cause = f"there is no operation {component.operation} among the train's {count}"
            self.fault(f"{place}.operation", cause, "Count operations from 0.")
        return component

    def event(self, value: object, place: str) -> Event:
        fields = self.fields(value, place, required=Event._fields)
        return Event(*(self.number(fields, place, key) for key in Event._fields))
