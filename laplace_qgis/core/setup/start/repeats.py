"""Rounds and repeats boiled down to what most of them agree on, so that a blunder is outvoted before it is used."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable

Link = tuple[int, float, int]  # the other point, a reading or a length, and the observation
# Repeats agree if they differ by less than this share of the sight.
AGREED = 1e-3
# How many different values are compared with, which keeps nonsense from taking quadratic time.
MOST_RIVALS = 8


def _agreed(links: list[Link], miss: Callable[[float, float], float]) -> list[Link]:
    """For each point the value that most agree on, or each of those that tie."""
    if len({link[0] for link in links}) == len(links):
        return links
    groups: dict[int, list[list[Link]]] = defaultdict(list)
    for link in links:
        own = groups[link[0]]
        group = next((group for group in own[:MOST_RIVALS] if abs(miss(link[1], group[0][1])) < AGREED), None)
        own.append([link]) if group is None else group.append(link)
    return [group[0] for own in groups.values() for most in [max(map(len, own))] for group in own if len(group) == most]


def agreed_lengths(links: list[Link]) -> list[Link]:
    return _agreed(links, lambda one, other: one / other - 1)


def agreed_readings(links: list[Link]) -> list[Link]:
    return _agreed(links, lambda one, other: math.remainder(one - other, math.tau))


def merged_circles(sets: list[list[Link]]) -> list[list[Link]]:
    """The sets of one station, joined on one circle where their common targets agree on the turn between them."""
    if len(sets) == 1:
        return sets
    merged: list[tuple[list[Link], dict[int, list[float]]]] = []
    for rays in sets:
        turns = (
            (
                circle,
                agreed_readings([(0, old - new, 0) for target, new, _ in rays for old in circle[1].get(target, ())]),
            )
            for circle in merged[:MOST_RIVALS]
        )
        (whole, seen), turn = next(((circle, own[0][1]) for circle, own in turns if len(own) == 1), (([], {}), 0.0))
        if not whole:
            merged.append((whole, seen))
        for target, reading, entry in rays:
            whole.append((target, reading + turn, entry))
            seen[target] = [*seen.get(target, ())[:2], reading + turn]
    return [whole for whole, _ in merged]
