"""Figures as files."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpsched.errors import Fault, InputError
from cpsched.text.files import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNDATED: dict[str, dict[str, Any] | None] = {
    "png": None,
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
    "jpg": None,
    "jpeg": None,
}
"""The formats, each with the metadata that keeps the time of writing out of the file."""


def figure_format(path: str | PathLike[str]) -> str:
    """The format that a file's suffix asks for."""
    suffix = Path(path).suffix
    if suffix[1:].lower() not in _UNDATED:
        cause = f"a figure cannot be written as {suffix!r}" if suffix else "the name has no suffix"
        raise InputError(Fault("", cause, "End the name with .png, .svg, .pdf or .jpg.", str(path)))
    return suffix[1:].lower()


def save_figure(figure: "Figure", path: str | PathLike[str]) -> None:
    """Write a figure whole or not at all. The file holds no date, so the same figure gives the same bytes.

    Args:
        figure: A Matplotlib figure, such as the other calls return.
        path: The file. Its suffix chooses PNG, SVG, PDF or JPEG.

    Raises:
        InputError: If the suffix is another, or the file cannot be written.
    """
    from matplotlib import rc_context

    kind = figure_format(path)
    with replacing(Path(path)) as temporary, rc_context({"svg.hashsalt": "cpsched", "pdf.fonttype": 42}):
        figure.savefig(temporary, format=kind, metadata=_UNDATED[kind])
