"""Stages that overlap in time while only a few frames are in memory.

Each stage is a queue of futures on threads of its own. An error in any of them is raised in the
caller's thread, and leaving the `with` block drops the work that is waiting and joins the threads.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import repeat, takewhile
from typing import Generic, Self, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_WAITING_BYTES = 16 << 20
_MOST_WAITING = 8
_SMALL_BYTES = 1 << 20


def queue_depth(frame_bytes: int) -> int:
    """Return how many frames of this size may wait between two stages."""
    return min(max(_WAITING_BYTES // frame_bytes, 1), _MOST_WAITING)


def worth_threads(frame_bytes: int) -> bool:
    """Return whether frames of this size are large enough to gain from threads.

    A small frame takes many short calls, so threads would only contend for the GIL.
    """
    return frame_bytes > _SMALL_BYTES


class Stage(Generic[Item, Result]):
    """Applies `work` to items on a thread pool, and returns the results in order.

    At most `threads + depth` items are pending. With no threads it works inline.
    """

    def __init__(self, work: Callable[[Item], Result], *, threads: int, depth: int) -> None:
        self._work = work
        self._pool = ThreadPoolExecutor(threads, "bgsub") if threads else None
        self._limit = threads + depth
        self._pending: deque[Future[Result]] = deque()

    def push(self, item: Item) -> list[Result]:
        """Submit an item. If the stage is then full, wait for its oldest result and return that."""
        if self._pool is None:
            return [self._work(item)]
        self._pending.append(self._pool.submit(self._work, item))
        return [self._pending.popleft().result()] if len(self._pending) >= self._limit else []

    def drain(self) -> Iterator[Result]:
        """Yield the results that are still pending, in order."""
        while self._pending:
            yield self._pending.popleft().result()

    def map(self, items: Iterable[Item]) -> Iterator[Result]:
        for item in items:
            yield from self.push(item)
        yield from self.drain()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
        self._pending.clear()


def delayed(items: Iterable[Item], count: int) -> Iterator[Item]:
    """Yield the items, each only after `count` more have been taken, or none are left."""
    waiting: deque[Item] = deque()
    for item in items:
        waiting.append(item)
        if len(waiting) > count:
            yield waiting.popleft()
    yield from waiting


@contextmanager
def read_ahead(
    items: Generator[Item, None, None], *, threaded: bool, depth: int
) -> Iterator[Iterator[Item]]:
    """Iterate over `items`, which are produced up to `depth` ahead on a thread if `threaded`."""

    def take(_: None) -> list[Item]:
        for item in items:
            return [item]
        return []

    with closing(items), Stage(take, threads=int(threaded), depth=depth) as stage:
        yield (item for (item,) in takewhile(bool, stage.map(repeat(None))))
