"""A store of pictures with a size limit, which bounds the page's size and memory."""

import heapq
from collections.abc import Callable

Rank = tuple[float, int]  # how much an event matters; the second number is a unique key


class PictureStore:
    """Holds about `room` bytes of pictures, and evicts the lowest ranked when it is full."""

    def __init__(self, room: int) -> None:
        self._room = room  # bytes
        self._ranks: list[Rank] = []
        self._kept: dict[int, bytes] = {}

    def offer(self, rank: Rank, make: Callable[[], bytes]) -> None:
        """Store the picture that `make` returns, unless it ranks too low to be kept."""
        if self._room < 0 and self._ranks and rank < self._ranks[0]:
            return  # which spares making it
        self._kept[rank[1]] = data = make()
        self._room -= len(data)
        heapq.heappush(self._ranks, rank)
        # One picture may exceed the limit, so that negative room marks a full store.
        while self._room + len(self._kept[self._ranks[0][1]]) < 0:
            self._room += len(self._kept.pop(heapq.heappop(self._ranks)[1]))

    def get(self, rank: Rank) -> bytes | None:
        return self._kept.get(rank[1])
