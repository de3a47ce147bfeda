"""Reading and writing DISPLIB files."""

import json
from typing import Any

from cpsched.displib.model import Displib, Solution
from cpsched.displib.parsing import parse_problem, parse_solution
from cpsched.formats.native.documents import Document
from cpsched.text.files import PathLike, faults_in, write_text


def read_problem(path: PathLike, *, encoding: str | None = None) -> Displib:
    """Read and validate a DISPLIB problem.

    Args:
        path: The problem's JSON file.
        encoding: The file's code page, if it is not Unicode.

    Raises:
        InputError: The file cannot be read or breaks the format. Each fault names its place.
    """
    with faults_in(path):
        return parse_problem(Document(path, encoding).data)


def read_solution(path: PathLike, *, encoding: str | None = None) -> Solution:
    """Read a DISPLIB solution. Whether it solves a problem is for `check` to say.

    Args:
        path: The solution's JSON file, or what `cpsched solve --json` printed.
        encoding: The file's code page, if it is not Unicode.

    Raises:
        InputError: The file cannot be read or breaks the format.
    """
    with faults_in(path):
        return parse_solution(Document(path, encoding).data)


def solution_document(solution: Solution) -> dict[str, Any]:
    return {"objective_value": solution.objective_value, "events": [e._asdict() for e in solution.events]}


def write_solution(solution: Solution, path: PathLike) -> None:
    """Write a solution in DISPLIB's format, whole or not at all.

    Args:
        solution: The events and their cost.
        path: The JSON file to write.

    Raises:
        InputError: The file cannot be written.
    """
    write_text(path, json.dumps(solution_document(solution)) + "\n")
