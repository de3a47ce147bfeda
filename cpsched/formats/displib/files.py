"""Reading and writing DISPLIB files."""

import json
from collections.abc import Callable
from typing import Any, TypeVar

from cpsched.errors import InputError
from cpsched.formats.displib.model import Displib, Solution
from cpsched.formats.displib.parsing import parse_problem, parse_solution
from cpsched.formats.documents import Document
from cpsched.formats.files import PathLike, write_text

T = TypeVar("T")


def is_displib(document: object) -> bool:
    """Whether parsed JSON is a DISPLIB problem, whose trains are lists and not objects."""
    if not isinstance(document, dict):
        return False
    trains = document.get("trains")
    listed = isinstance(trains, list) and bool(trains) and isinstance(trains[0], list)
    return listed or isinstance(document.get("objective"), list)


def read_problem(path: PathLike, *, encoding: str | None = None) -> Displib:
    return _read(path, parse_problem, encoding)


def read_solution(path: PathLike, *, encoding: str | None = None) -> Solution:
    return _read(path, parse_solution, encoding)


def solution_document(solution: Solution) -> dict[str, Any]:
    return {"objective_value": solution.objective_value, "events": [e._asdict() for e in solution.events]}


def write_solution(solution: Solution, path: PathLike) -> None:
    write_text(path, json.dumps(solution_document(solution)) + "\n")


def _read(path: PathLike, parse: Callable[[object], T], encoding: str | None) -> T:
    try:
        return parse(Document(path, encoding).data)
    except InputError as error:
        raise error.in_file(path) from None
