"""Running the workers of a solve side by side."""

import threading
from collections.abc import Callable

from cpsched.problem.cancellation import Abandoned, is_over
from cpsched.solvers.context import POLL_SECONDS, SolveContext


def run_threads(context: SolveContext, tasks: list[Callable[[], None]]) -> None:
    """Run the tasks side by side. This thread stays free to take Ctrl-C, and to enforce the limits."""
    errors: list[BaseException] = []
    finished = [threading.Event() for _ in tasks]

    def guarded(task: Callable[[], None], done: threading.Event) -> None:
        try:
            is_over.set(lambda: context.expired)
            task()
        except Abandoned:
            pass
        except BaseException as error:
            errors.append(error)
            context.stop()
        finally:
            done.set()

    for task, done in zip(tasks, finished, strict=True):
        threading.Thread(target=guarded, args=(task, done), daemon=True).start()
    while not all(done.is_set() for done in finished):
        try:
            next((done for done in finished if not done.is_set()), finished[0]).wait(POLL_SECONDS)
            if context.expired:
                context.stop()
        except KeyboardInterrupt:
            context.interrupted = True
            context.stop()
    if errors:
        raise errors[0]
