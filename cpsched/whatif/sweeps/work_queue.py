"""Sharing a sweep's windows among workers, so that each works through a run of neighbours."""

import threading
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

Result = TypeVar("Result")


class WorkQueue(Generic[Result]):
    """The indices still to do. Safe to use from several threads."""

    def __init__(self, indices: Iterable[int], record: Callable[[int, Result], None]) -> None:
        self._waiting = set(indices)
        self._running: set[int] = set()
        self._record = record
        self._changed = threading.Condition()
        self.closed = threading.Event()
        self.error: BaseException | None = None
        if not self._waiting:
            self.closed.set()

    def work(self, task: Callable[[int], Result]) -> None:
        """Do tasks until all are done. One that fails goes back for another worker."""
        index = None
        while (index := self._take(index)) is not None:
            try:
                result = task(index)
            except BaseException:
                self._give_back(index)
                raise
            self._finish(index, result)

    def close(self, error: BaseException | None = None) -> None:
        """Nothing is started or recorded after this."""
        with self._changed:
            if not self.closed.is_set():
                self.error = error
            self.closed.set()
            self._changed.notify_all()

    def _take(self, last: int | None) -> int | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self.closed.is_set())
            if self.closed.is_set():
                return None
            index = last + 1 if last is not None and last + 1 in self._waiting else self._fresh_run()
            self._waiting.remove(index)
            self._running.add(index)
            return index

    def _fresh_run(self) -> int:
        """The start of a run that no worker is heading into, or else the middle of the longest."""
        order = sorted(self._waiting)
        firsts = [index for index in order if index - 1 not in self._waiting]
        lasts = [index for index in order if index + 1 not in self._waiting]
        first, last = max(zip(firsts, lasts, strict=True), key=lambda run: run[1] - run[0])
        return (first + last + 1) // 2 if first - 1 in self._running else first

    def _give_back(self, index: int) -> None:
        with self._changed:
            self._running.remove(index)
            self._waiting.add(index)
            self._changed.notify_all()

    def _finish(self, index: int, result: Result) -> None:
        with self._changed:
            self._running.remove(index)
            if not self.closed.is_set():
                self._record(index, result)
            if not self._waiting and not self._running:
                self.close()
