"""How many threads the numerical work may use, and how it is shared among them."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Generic, TypeVar

import numpy as np

from .errors import Cancelled
from .progress import Progress

_Task = TypeVar("_Task")
_REPORT_EVERY = 0.05  # seconds: cancelling feels immediate

_limit: ContextVar[int] = ContextVar("threads", default=0)


def thread_count() -> int:
    """The threads allowed here: the limit in force, or else one for each core."""
    usable = getattr(os, "sched_getaffinity", None)
    return _limit.get() or (len(usable(0)) if usable else os.cpu_count()) or 1


@contextmanager
def use_threads(count: int) -> Iterator[None]:
    """Limit the work inside the block to `count` threads; 0 or less means all cores.

    The results are the same for any number.

    Example:
        >>> with use_threads(1):
        ...     thread_count()
        1
    """
    token = _limit.set(max(count, 0))
    try:
        yield
    finally:
        _limit.reset(token)


def _keep_error_state_apart() -> None:
    """Before NumPy 2, a thread that sets the default `errstate` can undo that of other threads.

    With a callback, which is never called, this thread's state is never the default.
    """
    np.seterrcall(lambda kind, flags: None)


class Work(Generic[_Task]):
    """Tasks that may give rise to more tasks, worked off by all the threads allowed.

    The newest task goes first, which keeps few of them waiting in memory. Each task must write
    to a place of its own: then the result cannot depend on the number of threads. Only the
    calling thread reports progress, and when that raises, the others stop at their next `check`.

    Args:
        tasks: The first tasks.
        total: The whole work, in the unit of `add`'s `done`.
        progress: Called with the share of it that is done.
    """

    def __init__(self, tasks: Sequence[_Task], total: float, progress: Progress) -> None:
        self._waiting = list(reversed(tasks))
        self._total = max(total, 1)
        self._progress = progress
        self._done = 0.0
        self._busy = 0
        self._stopped = False
        self._shared = False
        self._changed = threading.Condition()

    def add(self, tasks: Sequence[_Task], done: float = 0) -> None:
        """Queue more tasks, and count `done` of the total as finished."""
        with self._changed:
            self._waiting.extend(reversed(tasks))
            self._done += done
            self._changed.notify(len(tasks))

    def check(self) -> None:
        """To be called inside a long task: raises if the work is to stop."""
        if not self._shared:
            self._progress(self._done / self._total)
        elif self._stopped:
            raise Cancelled()

    def run(self, step: Callable[[_Task], None], threads: int = 0) -> None:
        """Call `step` on every task; `threads` may set fewer than are allowed."""
        count = min(threads or thread_count(), thread_count())
        self.check()
        if count == 1:
            self._serve(step)
            return
        self._shared = True
        with ThreadPoolExecutor(count, "designmap", _keep_error_state_apart) as pool:
            try:
                workers = [pool.submit(self._serve, step) for _ in range(count)]
                while wait(workers, _REPORT_EVERY).not_done:
                    self._progress(self._done / self._total)
            finally:
                self._stop()
        for worker in workers:
            if not isinstance(worker.exception(), Cancelled):  # only an echo of the real failure
                worker.result()

    def _serve(self, step: Callable[[_Task], None]) -> None:
        try:
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: self._stopped or self._waiting or not self._busy)
                    if self._stopped or not self._waiting:
                        return
                    task = self._waiting.pop()
                    self._busy += 1
                step(task)
                self.check()
                with self._changed:
                    self._busy -= 1
        finally:
            self._stop()

    def _stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._changed.notify_all()


def for_each(step: Callable[[_Task], None], tasks: Sequence[_Task], progress: Progress) -> None:
    """Call `step` on each of some short tasks, in any order and on several threads."""
    work = Work(tasks, len(tasks), progress)

    def counted(task: _Task) -> None:
        step(task)
        work.add([], 1)

    work.run(counted, len(tasks) or 1)
