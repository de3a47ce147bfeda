"""The libraries that only maps need."""

from importlib import import_module

from cpsched.errors import Fault, InputError


def require(library: str) -> None:
    try:
        import_module(library)
    except ImportError:
        cause = f"reading this map needs {library}, which is not installed"
        raise InputError(Fault("", cause, 'Install the extra: pip install "cpsched[maps]".')) from None
