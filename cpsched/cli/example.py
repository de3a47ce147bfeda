"""`cpsched example`: list the bundled instances, or copy one out."""

import argparse
import os
import shlex
from pathlib import Path

import tomli

import cpsched
from cpsched.cli import common
from cpsched.errors import Fault, InputError
from cpsched.formats import load, save
from cpsched.text.files import replacing
from cpsched.text.parsing import Names
from cpsched.text.table import table

WORKBOOK = "workbook"


def add(subparsers: common.Subparsers) -> None:
    parser = subparsers.add_parser(
        "example",
        help="list the bundled instances, or copy one out",
        description="List the bundled instances, or copy one out as a starting point. "
        "An existing file is never replaced.",
    )
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help=f"an instance, or {WORKBOOK!r} for a template"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: NAME.toml in this folder")
    common.add_json(parser)
    parser.set_defaults(run=run)


def bundled() -> dict[str, Path]:
    """A wheel has the instances within the package, and a checkout has them beside it."""
    package = Path(cpsched.__file__).parent
    folder = package / "instances" if (package / "instances").is_dir() else package.parent / "instances"
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}


def run(args: argparse.Namespace) -> int:
    if args.name is None and args.output is None:
        _list(args)
        return 0
    files = bundled()
    wanted = args.name or (WORKBOOK if args.output.suffix.lower() == ".xlsx" else "tamping")
    name = Names("example", [*files, WORKBOOK], {WORKBOOK: "template"}).find(Path(wanted).stem)
    path = _destination(name, args.output)
    if name == WORKBOOK:
        from cpsched.formats.tables import write_template

        write_template(path)
    elif path.suffix.lower() == ".json":
        save(load(files[name]), path)
    else:
        with replacing(path) as draft:
            draft.write_bytes(files[name].read_bytes())
    if args.json or path.is_file():
        text = f"Wrote {path}. Next: cpsched solve {shlex.quote(str(path))}"
        common.show(args, {"name": name, "file": str(path)}, text)
    return 0


def _list(args: argparse.Namespace) -> None:
    titles = {name: _title(path) for name, path in bundled().items()}
    titles[WORKBOOK] = "A template workbook, for those who work in spreadsheets"
    text = table(("Example", "What it is"), titles.items())
    text += "\n\nCopy one out with `cpsched example NAME`. The smallest is tamping."
    common.show(args, [{"name": name, "title": title} for name, title in titles.items()], text)


def _title(path: Path) -> str:
    """Only the keys before the first table are parsed."""
    return str(tomli.loads(path.read_text(encoding="utf-8").split("\n[", 1)[0]).get("name", ""))


def _destination(name: str, output: Path | None) -> Path:
    suffixes = (".xlsx",) if name == WORKBOOK else (".toml", ".json", "")
    path = output or Path()
    if os.path.isdir(path):
        path /= name + suffixes[0]
    if path.suffix.lower() not in suffixes:
        cause = f"this example cannot be written as {path.suffix!r}"
        raise InputError(Fault("", cause, f"End the name in {suffixes[0]}.", str(path)))
    if os.path.isfile(path):
        raise InputError(Fault("", "the file exists", "Move it away, or name another with -o.", str(path)))
    return path
