"""The files of a feed, in a folder or a zip, and the faults found in them."""

import logging
import lzma
import math
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import TypeVar

from attrs import evolve

from cpsched import limits
from cpsched.errors import Fault, InputError
from cpsched.formats.gtfs.quotes import mended
from cpsched.formats.tables.rows import read_columns
from cpsched.text.files import PathLike, read_bytes
from cpsched.text.parsing import parse_number, refusal

log = logging.getLogger(__name__)

T = TypeVar("T")

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, ValueError, RuntimeError)
_MOST_FAULTS = 1000
_KINDS = (".txt", ".geojson")


class Feed:
    def __init__(self, path: PathLike, encoding: str | None = None) -> None:
        self.path, self.encoding = Path(path), encoding
        self._faults: list[Fault] = []
        self._mended: set[str] = set()
        self._zipped = not self.path.is_dir()
        sizes = self._zip_sizes() if self._zipped else self._folder_sizes()
        self._members = self._feed_members(list(sizes))
        remedy = "Cut the feed down to its rail routes first."
        for name, member in self._members.items():
            limits.require_within(sizes[member], limits.FEED_BYTES, "bytes", remedy, self.file(name))
        unpacked = sum(sizes[member] for member in self._members.values())
        limits.require_within(unpacked, limits.UNPACKED_FEED_BYTES, "unpacked bytes", remedy, self.path)

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def names(self) -> list[str]:
        return sorted(self._members)

    def file(self, name: str) -> str:
        """The file as messages name it."""
        return str(self.path / self._members.get(name, name))

    def read(self, name: str) -> bytes:
        """The file, with any stray quotes mended."""
        data, lines = mended(self._stored(name)) if name.endswith(".txt") else (self._stored(name), [])
        if lines and name not in self._mended:
            self._mended.add(name)
            log.warning("%s: took stray quotes as text, first in line %d.", self.file(name), lines[0])
        return data

    def _stored(self, name: str) -> bytes:
        if name not in self._members:
            raise self.refusal(f"the feed has no {name}", "Add it, or fetch the whole feed again.")
        if not self._zipped:
            return read_bytes(self.file(name), limit=limits.FEED_BYTES)
        try:
            with zipfile.ZipFile(self.path) as archive, archive.open(self._members[name]) as member:
                # Reading no more than the declared size keeps a false declaration harmless.
                return member.read(archive.getinfo(self._members[name]).file_size + 1)
        except _DAMAGE:
            cause = f"{name} cannot be unpacked, as the zip is damaged or encrypted"
            raise self.refusal(cause, "Fetch the feed again, or unzip it and name the folder.") from None

    def rows(
        self, name: str, required: Sequence[str], optional: Sequence[str] = (), *, needed: bool = True
    ) -> Iterator[tuple[int, tuple[str, ...]]]:
        """Each row's number, and its cells in the required columns and then the optional ones."""
        if not needed and name not in self:
            return iter(())
        columns = [*required, *optional]
        file = self.file(name)
        return read_columns(self.read(name), file, columns, required=required, encoding=self.encoding)

    def parsed(self, parse: Callable[[str], T], text: str, name: str, row: int, column: str) -> T | None:
        """The cell's value, or None with the fault noted."""
        try:
            return parse(text)
        except InputError as error:
            self.note_fault(name, row, column, error.faults[0])
            return None

    def note_fault(self, name: str, row: int, column: str, fault: Fault) -> None:
        self._faults.append(evolve(fault, place=f"row {row}, column {column}", file=self.file(name)))
        if len(self._faults) >= _MOST_FAULTS:
            self.raise_faults()

    @contextmanager
    def faults_apart(self) -> Iterator[list[Fault]]:
        """Collect the faults noted meanwhile in a list of their own, for the caller to judge."""
        others, self._faults = self._faults, []
        try:
            yield self._faults
        finally:
            self._faults = others

    def raise_faults(self) -> None:
        if self._faults:
            raise InputError(*dict.fromkeys(self._faults))

    def refusal(self, cause: str, remedy: str) -> InputError:
        return InputError(*self._faults, Fault("", cause, remedy, str(self.path)))

    def _folder_sizes(self) -> dict[str, int]:
        try:
            files = [file for pattern in ("*", "*/*") for file in self.path.glob(pattern) if file.is_file()]
            return {file.relative_to(self.path).as_posix(): file.stat().st_size for file in files}
        except OSError:
            raise self.refusal("the folder cannot be read", "Check its permissions.") from None

    def _zip_sizes(self) -> dict[str, int]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                return {each.filename: each.file_size for each in archive.infolist() if not each.is_dir()}
        except _DAMAGE:
            if not self.path.is_file():
                read_bytes(self.path)
            remedy = "Name the feed's zip, or the folder that holds stop_times.txt."
            raise self.refusal("this is not a zip file, or it is damaged", remedy) from None

    def _feed_members(self, members: list[str]) -> dict[str, str]:
        """The files beside stop_times.txt, by their standard names."""
        paths = {member: PurePosixPath(member.replace("\\", "/")) for member in members}
        homes = {path.parent for path in paths.values() if _standard(path) == "stop_times.txt"}
        if not homes:
            raise self.refusal("the feed has no stop_times.txt", "Name a GTFS feed: its zip or its folder.")
        home = PurePosixPath() if PurePosixPath() in homes else min(homes)
        if len(homes) > 1 and home.parts:
            remedy = f"Name one of its folders, unzipped: {', '.join(sorted(map(str, homes)))}."
            raise self.refusal("there are several feeds in it", remedy)
        return {
            _standard(path): member
            for member, path in sorted(paths.items())
            if path.parent == home and not path.name.startswith(".") and _standard(path).endswith(_KINDS)
        }


def _standard(path: PurePosixPath) -> str:
    name = path.name.lower()
    return f"{name.removesuffix('.csv')}.txt" if name.endswith(".csv") else name


def decimal(text: str) -> float:
    """A feed has no thousands marks, so a lone comma is a decimal one."""
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    return parse_number(text, comma="," in text)


@lru_cache(maxsize=4096)
def whole(text: str) -> int:
    value = parse_number(text)
    if value < 0 or not value.is_integer():
        raise refusal(text, "is not a whole number", "Write it like 0, 1 or 2.")
    return int(value)
