"""Routes and rings through a network, for Plössl's orientation."""

from __future__ import annotations

import heapq
from collections import defaultdict

from ..arrays import Flags, Indices

Rings = dict[int, list[int]]


def rings_of(one: Indices, other: Indices) -> Rings:
    """Each point's ring: the points that a side joins it to."""
    rings: dict[int, set[int]] = defaultdict(set)
    for a, b in zip(one.tolist(), other.tolist()):
        rings[a].add(b)
        rings[b].add(a)
    return defaultdict(list, {point: sorted(ring) for point, ring in rings.items()})


def find_routes(rings: Rings, origin: int, is_laplace: Flags) -> list[list[int]]:
    """Grow a tree of ring centres until the rings cover the network, always by the ring that adds most points.

    Each route runs from the origin or a fork to a point on the rim of its last ring.
    """
    parent, covered = {origin: origin}, {origin: origin}
    queue: list[tuple[int, bool, int]] = []

    def gain(point: int) -> int:
        return sum(other not in covered for other in rings[point])

    def make_centre(point: int) -> None:
        fresh = [other for other in rings[point] if other not in covered]
        covered.update(dict.fromkeys(fresh, point))
        for other in fresh:
            heapq.heappush(queue, (-gain(other), not is_laplace[other], other))

    make_centre(origin)
    while queue:
        promised, lesser, point = heapq.heappop(queue)
        if gain(point) == -promised > 0:
            parent[point] = covered[point]
            make_centre(point)
        elif gain(point):
            heapq.heappush(queue, (-gain(point), lesser, point))
    inner = {before for point, before in parent.items() if point != origin}
    routes, walked = [], {origin}
    for leaf in (point for point in reversed(parent) if point not in inner):
        rim = [other for other in rings[leaf] if covered[other] == leaf and other != origin]
        route = [max(rim, key=lambda other: bool(is_laplace[other])), leaf]
        while route[-1] not in walked:
            walked.add(route[-1])
            route.append(parent[route[-1]])
        routes.append(route[::-1])
    return routes
