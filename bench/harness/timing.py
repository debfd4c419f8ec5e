"""The timing rule of stopwatch.h, for work that Python starts."""

import time
from collections.abc import Callable
from typing import TypeVar

MOST_RUNS = 5
ENOUGH_SECONDS = 4

T = TypeVar("T")


def time_once(work: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def time_best(work: Callable[[], T]) -> tuple[float, T]:
    """The shortest of a few runs, and the result of the last."""
    times: list[float] = []
    while True:
        seconds, result = time_once(work)
        times.append(seconds)
        if len(times) == MOST_RUNS or sum(times) >= ENOUGH_SECONDS:
            return min(times), result
