"""Reading and writing DISPLIB files."""

import json
from collections.abc import Callable
from typing import Any, TypeVar

from cpsched.displib.model import Displib, Solution
from cpsched.displib.parsing import parse_problem, parse_solution
from cpsched.errors import InputError
from cpsched.formats.native.documents import Document
from cpsched.text.files import PathLike, write_text

T = TypeVar("T")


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
