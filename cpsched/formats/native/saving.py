"""Writing instances and plans."""

import os
from pathlib import Path

from attrs import evolve

from cpsched.errors import Fault, InputError
from cpsched.formats.native.documents import FORMAT
from cpsched.formats.native.plans import plan_document
from cpsched.formats.native.printing import json_text, toml_text
from cpsched.formats.native.unstructure import to_plain
from cpsched.railway import Instance, Plan
from cpsched.text.files import PathLike, write_text


def save(item: Instance | Plan, path: PathLike) -> None:
    """Write an instance or a plan, whole or not at all.

    Args:
        item: The instance or the plan.
        path: The file, whose suffix chooses TOML or JSON. Without one, an instance is TOML and a plan JSON.

    Raises:
        InputError: The suffix is another one, or the file cannot be written.
    """
    require_document_name(path)
    if isinstance(item, Plan):
        data, usual = plan_document(item), ".json"
    elif isinstance(item, Instance):
        data, usual = {"format": FORMAT, **to_plain(_with_feed_from(item, path), compact=True)}, ".toml"
    else:
        raise TypeError(f"save() takes an Instance or a Plan and then a path, not a {type(item).__name__}")
    write_text(path, toml_text(data) if (Path(path).suffix.lower() or usual) == ".toml" else json_text(data))


def _with_feed_from(instance: Instance, path: PathLike) -> Instance:
    """The feed's path counts from the file's folder, so that the two can be moved together."""
    if instance.source is None or not instance.source.feed:
        return instance
    try:
        feed = os.path.relpath(os.path.realpath(instance.source.feed), os.path.realpath(Path(path).parent))
    except ValueError:  # It is on another drive.
        return instance
    return evolve(instance, source=evolve(instance.source, feed=Path(feed).as_posix()))


def require_document_name(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".toml", ".json", ""):
        remedy = "End its name in .json or .toml. For tables and GTFS, use `cpsched export`."
        raise InputError(Fault("", "instances and plans are saved as JSON or TOML", remedy, os.fspath(path)))
