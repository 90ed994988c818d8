"""Unknowns that belong to no point, but are shared by a group of observations."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indices, marked
from ..geometry.plane import PlaneView
from ..network import Network

BORDER = -1


@dataclass(frozen=True)
class SharedUnknowns:
    """A block of columns. An observation's element is what the geometry gives, plus `rate` times its unknown."""

    name: str
    #: The size in radians or metres, and the symbol, of the unit in which they are reported.
    unit: tuple[float, str]
    #: By observation, its unknown's number in the block, or −1.
    member: Indices
    #: By unknown.
    start: Floats
    #: For the given observations, the derivative by their unknown.
    rate: Callable[[PlaneView, Indices], Floats]
    #: By unknown, the point that the solver eliminates it with. One that reaches all over the network is on the
    #: `BORDER`, and comes last.
    station: Indices
    #: Whether they are azimuths, which turn with the meridian as their station moves, and with a free network.
    northed: bool


def orientations(network: Network) -> SharedUnknowns:
    """The azimuth of each direction set's zero."""
    sets, stations = network.observations.direction_sets()
    return SharedUnknowns(
        name="orientation",
        unit=(network.angle_unit.second, network.angle_unit.second_symbol),
        member=sets,
        start=np.zeros(len(stations)),
        rate=lambda view, entries: np.full(len(entries), -1.0),
        station=stations,
        northed=True,
    )


class SharedBlocks:
    """All the blocks of a network, numbered one after the other as `State.shared` holds their values."""

    def __init__(self, blocks: Sequence[SharedUnknowns]) -> None:
        self.blocks = list(blocks)
        ends = np.cumsum([0, *(len(block.start) for block in blocks)]).tolist()
        self.places = [slice(start, end) for start, end in zip(ends, ends[1:])]
        self.start: Floats = np.concatenate([block.start for block in blocks])
        self.station: Indices = np.concatenate([block.station for block in blocks])
        self.northed: Flags = np.concatenate([np.full(len(block.start), block.northed) for block in blocks])
        self._entries = [np.flatnonzero(block.member >= 0) for block in blocks]

    def __len__(self) -> int:
        return len(self.start)

    def _members(self) -> Iterator[tuple[SharedUnknowns, Indices, Indices]]:
        for block, place, entries in zip(self.blocks, self.places, self._entries):
            yield block, entries, place.start + block.member[entries]

    def terms(self, view: PlaneView) -> list[tuple[Indices, Indices, Floats]]:
        """For each block: its observations, the number of each one's unknown, and the derivative by that."""
        return [(entries, numbers, block.rate(view, entries)) for block, entries, numbers in self._members()]

    def observed_by(self, chosen: Flags) -> Flags:
        return marked(len(self), *(numbers[chosen[entries]] for _, entries, numbers in self._members()))
