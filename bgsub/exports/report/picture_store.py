"""Room for pictures, which keeps the page and our memory bounded."""

import heapq
from collections.abc import Callable

Rank = tuple[float, int]  # how much an event matters; the second number is its own


class PictureStore:
    """When it is full, what ranks lowest makes way."""

    def __init__(self, room: int) -> None:
        self._room = room  # bytes
        self._ranks: list[Rank] = []
        self._kept: dict[int, bytes] = {}

    def offer(self, rank: Rank, make: Callable[[], bytes]) -> None:
        if self._room < 0 and self._ranks and rank < self._ranks[0]:
            return  # which spares making it
        self._kept[rank[1]] = data = make()
        self._room -= len(data)
        heapq.heappush(self._ranks, rank)
        # The last one may overhang, so that a full shelf is known to be full.
        while self._room + len(self._kept[self._ranks[0][1]]) < 0:
            self._room += len(self._kept.pop(heapq.heappop(self._ranks)[1]))

    def get(self, rank: Rank) -> bytes | None:
        return self._kept.get(rank[1])
