"""Reading a user's file within the size limit, and writing one whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cpsched import limits
from cpsched.errors import Fault, InputError, suggest

PathLike = str | os.PathLike[str]


@contextmanager
def faults_in(file: object) -> Iterator[None]:
    """Name `file` in each fault raised within that names none."""
    try:
        yield
    except InputError as error:
        raise type(error)(*error.in_file(file).faults) from None


def read_bytes(path: PathLike, *, limit: int = limits.FILE_BYTES) -> bytes:
    """The file's content. One that is missing, unreadable or too large is an InputError."""
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size, so the read is bounded too.
            data = b"" if size > limit else file.read() if size else file.read(limit + 1)
    except FileNotFoundError:
        raise _refusal(path, "there is no such file", _nearest_file(Path(path))) from None
    except IsADirectoryError:
        raise _refusal(path, "this is a folder", "Name a file in it.") from None
    except (OSError, ValueError) as error:
        remedy = "Check its name and permissions, and close any program that has it open."
        raise _refusal(path, f"the file cannot be read ({_reason(error)})", remedy) from None
    if max(size, len(data)) > limit:
        cause = f"the file is larger than the limit of {limit / limits.MEGABYTE:,g} MB"
        raise _refusal(path, cause, "Narrow it to the lines and days that the works affect.")
    return data


def require_writable(path: PathLike) -> None:
    """Raise now, before any long work, if `path` could not be written later."""
    with _writing(path):
        if not _is_stream(path):
            _scratch_folder(path).rmdir()


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same file name. It takes the place of `path` only on success."""
    with _writing(path):
        if _is_stream(path):
            yield Path(path)
            return
        target, folder = Path(os.path.realpath(path)), _scratch_folder(path)
        draft = folder / Path(path).name
        try:
            if os.name == "posix" and target.exists():  # The draft of a private file must be private too.
                folder.chmod(folder.stat().st_mode & ~0o077)
            yield draft
            with open(draft, "rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with replacing(path) as draft:
        draft.write_bytes(text.encode("utf-8", errors="replace"))


def _is_stream(path: PathLike) -> bool:
    """Whether it is a pipe or a device, which has no content to protect and must not be replaced."""
    return Path(path).is_fifo() or Path(path).is_char_device()


def _scratch_folder(path: PathLike) -> Path:
    """A new folder beside the file, so that the final move stays within one file system."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise _refusal(path, "this is a folder", "Name a file to write.")
    if not target.parent.is_dir():
        cause = f"there is no folder {str(Path(path).parent)!r}"
        raise _refusal(path, cause, "Create it, or write somewhere else.")
    if target.exists() and not os.access(target, os.W_OK):
        raise _refusal(path, "the file is read-only", "Make it writable, or write somewhere else.")
    # Not `mkdtemp`: on Windows its owner-only access passes to the file, which keeps it when moved out.
    folder = target.parent / f".cpsched-{uuid.uuid4().hex[:12]}"
    folder.mkdir()
    return folder


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        remedy = "Check the free space and permissions, and close any program that has it open."
        raise _refusal(path, f"the file cannot be written ({_reason(error)})", remedy) from None


def _nearest_file(path: Path) -> str:
    try:
        beside = sorted(each.name for each in path.parent.iterdir() if each.suffix == path.suffix)
    except OSError:
        beside = []
    return f"Check the path. {suggest(path.name, beside) if beside else ''}".strip()


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


def _refusal(path: PathLike, cause: str, remedy: str) -> InputError:
    return InputError(Fault("", cause, remedy, os.fspath(path)))
