"""Connecting to a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager

from cpsched.errors import Fault, InputError

CONNECT_SECONDS = 10
_LEAST_IN_FLIGHT = 8


@contextmanager
def dask_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """Yield an executor on the cluster, and how many tasks to keep in flight."""
    if not address.strip():
        raise _refusal("the address is empty", "Give the one that `dask scheduler` prints.")
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise _refusal("Dask is not installed", "Install cpsched with its `dask` extra.") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        remedy = "Start one with `dask scheduler`, and give the address that it prints."
        raise _refusal(f"no Dask scheduler answers at {address!r}", remedy) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise _refusal(
                "the cluster has no workers", f"Start some with `dask worker {address}`."
            ) from None
        _require_same_cpsched(client.run(_installed))
        # More tasks than threads hide the round trips, and leave work for workers that join later.
        in_flight = max(_LEAST_IN_FLIGHT, 2 * sum(client.nthreads().values()))
        try:
            yield client.get_executor(pure=False), in_flight
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError | KilledWorker):
                raise
            remedy = "Restart it and sweep again; with a journal, the finished rows are kept."
            raise _refusal("the cluster was lost during the sweep", remedy) from None


def _require_same_cpsched(versions: dict[str, str | None]) -> None:
    own = _installed()
    if odd := sorted(worker for worker, version in versions.items() if version != own):
        raise _refusal(f"worker {odd[0]} lacks cpsched {own}", "Install that version on every worker.")


def _probe() -> Callable[[], str | None]:
    """A function that is sent by value, as a worker without cpsched could not import it."""

    def installed() -> str | None:
        from importlib.metadata import PackageNotFoundError, version

        try:
            return version("cpsched")
        except PackageNotFoundError:
            return None

    return installed


_installed = _probe()


def _refusal(cause: str, remedy: str) -> InputError:
    return InputError(Fault("scheduler", cause, remedy))
