"""Running kernels and eigensolvers on several cores."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TypeVar

import numba
from threadpoolctl import ThreadpoolController

Job = TypeVar("Job")
Result = TypeVar("Result")


def in_parallel(function: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
    """Map over ``jobs`` on up to NUMBA_NUM_THREADS threads.

    Callers cut their work into jobs by its size alone, so no result depends on the thread count.
    """
    threads = min(len(jobs), numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    if threads <= 1:
        return [function(job) for job in jobs]
    # A pool that outlived the call would hang in a forked child.
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, jobs))


_lock = threading.Lock()
_restore = ExitStack()
_holders = 0
_controller = cache(ThreadpoolController)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread: faster on small matrices, and its rounding does not vary.

    The setting is global, so the last thread to leave restores it.
    """
    global _holders
    with _lock:
        if _holders == 0:
            _restore.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _restore.close()
