"""Sharing work on long arrays between cores. NumPy lets other threads run while it computes."""

import os
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Queue = Callable[..., Future[Any]]

# More would mostly wait for the interpreter, and each holds its own working arrays.
_MAX_THREADS = 2


def in_threads(work: Callable[[Item], Outcome], items: Collection[Item]) -> list[Outcome]:
    """`work` of each item, in order. The error raised is that of the first item that fails."""
    threads = min(len(items), os.cpu_count() or 1, _MAX_THREADS)
    if threads < 2:
        return [work(item) for item in items]
    context = copy_context()  # which holds NumPy's error settings
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda item: context.copy().run(work, item), items))


@contextmanager
def meanwhile() -> Iterator[Queue]:
    """Yield a function that queues a call, such as a table's writing, for a second thread.

    The block ends when all are done, and raises the error of the first that failed.
    """
    pool, queued = ThreadPoolExecutor(1), []

    def queue(work: Callable[..., Any], *arguments: Any, **options: Any) -> Future[Any]:
        queued.append(pool.submit(copy_context().run, work, *arguments, **options))
        return queued[-1]

    try:
        yield queue
        for call in queued:
            call.result()
    finally:
        pool.shutdown(cancel_futures=True)
