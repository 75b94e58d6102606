"""How many threads the numerical work may use."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_limit: ContextVar[int] = ContextVar("threads", default=0)


def thread_count() -> int:
    """The threads allowed here: the limit in force, or else one for each core."""
    return _limit.get() or os.cpu_count() or 1


@contextmanager
def use_threads(count: int) -> Iterator[None]:
    """Limit the work inside the block to `count` threads; 0 or less means all cores."""
    token = _limit.set(max(count, 0))
    try:
        yield
    finally:
        _limit.reset(token)
