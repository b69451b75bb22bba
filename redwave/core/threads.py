"""Share work among threads, and keep the libraries from starting their own."""

from __future__ import annotations

import os
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from multiprocessing import cpu_count
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
_FILTERS = threading.RLock()


def _keep_freed_memory() -> None:
    """Let the allocator reuse our temporary arrays, and not hand each back to the system.

    glibc keeps freed memory up to twice the largest block, of 32 MB at most, that was ever freed
    (see M_MMAP_THRESHOLD in mallopt(3)). Without this, mapping pages afresh takes a quarter of a
    run, and threads queue for it. The block is never touched, so it costs nothing.
    """
    np.empty(31 * 2**20, np.uint8)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread_each() -> Iterator[None]:
    """Within this, linear algebra starts no threads, which would fight with ours."""
    _keep_freed_memory()
    with _libraries().limit(limits=1, user_api="blas"):
        yield


def in_threads(work: Callable[[Any], T], items: Iterable[Any], workers: int | None) -> Iterator[T]:
    """`work` on each item, in order, with few results held at once. Ctrl-C stops it.

    By default there is one thread a core, up to 8.
    """
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else cpu_count()
    workers = workers or min(usable, 8)
    pending: deque[Future[T]] = deque()
    pool = ThreadPoolExecutor(workers)
    try:
        with one_thread_each():
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > 2 * workers:
                    yield pending.popleft().result()
            yield from (future.result() for future in pending)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def warning_filter(action: Any, **match: Any) -> Iterator[None]:
    """Within this, matching warnings get `action`. Threads take turns.

    The filters belong to the process, so threads that overlapped would restore each other's.
    """
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings(action, **match)
        yield
