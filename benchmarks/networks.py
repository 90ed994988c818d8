"""Simulated benchmark networks on GRS80, written as CSV."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from pyproj import Geod

GEOD = Geod(ellps="GRS80")
CRS = "EPSG:4283"
SD_SECONDS, SD_MILLIMETRES = 1.0, 3.0


@dataclass
class Network:
    """Truth, start coordinates, and observations as blocks of (type, stations, targets, values)."""

    lon: np.ndarray
    lat: np.ndarray
    one: np.ndarray
    other: np.ndarray
    fixed: np.ndarray
    height: np.ndarray | None = None
    starts: bool = True
    blocks: list = field(default_factory=list)
    options: dict = field(default_factory=dict)

    def __post_init__(self):
        self.random, count = np.random.default_rng(7), len(self.lon)
        self.start = GEOD.fwd(self.lon, self.lat, self.random.uniform(0, 360, count), np.where(self.fixed, 0, 0.05))[:2]

    def both_ways(self):
        station, target = np.concatenate([self.one, self.other]), np.concatenate([self.other, self.one])
        order = np.argsort(station, kind="stable")
        return station[order], target[order]

    def line(self, station, target):
        return GEOD.inv(self.lon[station], self.lat[station], self.lon[target], self.lat[target])

    def add(self, kind, station, target, values):
        angular = kind in ("direction", "zenith")
        values = values + self.random.normal(0, SD_SECONDS / 3600 if angular else SD_MILLIMETRES / 1000, values.shape)
        if kind == "direction":
            values = (values - self.random.uniform(0, 360, len(self.lon))[station]) % 360
        self.blocks.append((kind, station, target, values))
        return self

    def triangulated(self, sights=None):
        sights = sights or self.both_ways()
        return self.add("direction", *sights, self.line(*sights)[0]).add(
            "distance", self.one, self.other, self.line(self.one, self.other)[2]
        )

    def geocentric(self):
        lon, lat = np.radians(self.lon), np.radians(self.lat)
        radius = GEOD.a / np.sqrt(1 - GEOD.es * np.sin(lat) ** 2)
        up = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        return up * (radius[:, None] * [1, 1, 1 - GEOD.es] + self.height[:, None]), up

    @property
    def observation_count(self):
        return sum(len(block[1]) for block in self.blocks)

    def write(self, folder: Path):
        folder.mkdir(parents=True, exist_ok=True)
        placed = any(kind != "height_difference" for kind, *_ in self.blocks)
        with (folder / "points.csv").open("w") as file:
            file.write("id,x,y,z,fixed\n")
            for k, (lon, lat, fixed) in enumerate(zip(*self.start, self.fixed)):
                position = f"{lon:.11f},{lat:.11f}" if placed and (fixed or self.starts) else ","
                height = f"{self.height[k]:.5f}" if self.height is not None and (fixed or placed) else ""
                file.write(f"P{k},{position},{height},{'yes' * bool(fixed)}\n")
        with (folder / "observations.csv").open("w") as file:
            baselines = self.blocks[0][0] == "gnss"
            file.write(f"type,station,target,{'dx,dy,dz' if baselines else 'value'},sd\n")
            for kind, station, target, values in self.blocks:
                places, sd = (8, SD_SECONDS) if kind in ("direction", "zenith") else (5, SD_MILLIMETRES)
                line = f"{kind},P%d,P%d{f',%.{places}f' * (3 if baselines else 1)},{sd:g}\n"
                file.writelines(
                    line % (a, b, *value)
                    for a, b, value in zip(station.tolist(), target.tolist(), values.reshape(len(station), -1).tolist())
                )


def grid(columns, rows, spacing=1000.0, relief=0.0, **more):
    """Jittered and triangulated, with its corners fixed."""
    random, index = np.random.default_rng(3), np.arange(columns * rows).reshape(columns, rows)
    east, north = (
        np.indices(index.shape).reshape(2, -1)
        - [[columns / 2], [rows / 2]]
        + random.uniform(-0.2, 0.2, (2, index.size))
    ) * spacing
    lon, lat, _ = GEOD.fwd(
        np.full(index.size, 135.0),
        np.full(index.size, -25.0),
        np.degrees(np.arctan2(east, north)),
        np.hypot(east, north),
    )
    pairs = ((index[:-1], index[1:]), (index[:, :-1], index[:, 1:]), (index[:-1, :-1], index[1:, 1:]))
    one, other = (np.concatenate([pair[end].ravel() for pair in pairs]) for end in (0, 1))
    fixed = np.isin(index.ravel(), index[[0, 0, -1, -1], [0, -1, 0, -1]])
    return Network(lon, lat, one, other, fixed, random.uniform(0, relief, index.size) if relief else None, **more)


def square(count, **more):
    return grid(round(count**0.5), round(count**0.5), **more)


def mesh(count):
    return square(count).triangulated()


def chain(count):
    return grid(count // 2, 2, spacing=200.0).triangulated()


def hubs(count):
    """Each point has baselines from two of five hubs."""
    network = square(count, relief=200.0)
    count = len(network.lon)
    centres = network.random.choice(count, 5, replace=False)
    rovers = np.setdiff1d(np.arange(count), centres)
    first = network.random.integers(0, 5, len(rovers))
    station = centres[np.concatenate([first, (first + network.random.integers(1, 5, len(rovers))) % 5])]
    places, target = network.geocentric()[0], np.tile(rovers, 2)
    return network.add("gnss", station, target, places[target] - places[station])


def side_shots(count):
    network = square(count, spacing=5.0, starts=False)
    network.other = np.arange(1, len(network.lon))
    network.one = 0 * network.other
    return network.triangulated((network.one, network.other))


def in_space(count):
    network = square(count, relief=200.0, options={"REFRACTION": 0})
    (places, up), (station, target) = network.geocentric(), network.both_ways()
    chord, up = places[target] - places[station], up[station]
    east = np.cross([0, 0, 1], up)
    length, bearing = (
        np.linalg.norm(chord, axis=1),
        np.arctan2((chord * east).sum(axis=1), (chord * np.cross(up, east)).sum(axis=1)),
    )
    network.add("direction", station, target, np.degrees(bearing))
    network.add("zenith", station, target, np.degrees(np.arccos((chord * up).sum(axis=1) / length)))
    return network.add("slope_distance", station[station < target], target[station < target], length[station < target])


def levelling(count):
    network = square(count, relief=200.0)
    return network.add(
        "height_difference", network.one, network.other, network.height[network.other] - network.height[network.one]
    )


def free(count):
    network = mesh(count)
    network.fixed = np.zeros(len(network.lon), bool)
    return network


def no_starts(count):
    return square(count, starts=False).triangulated()


def blunders(count):
    """One for every 200 points, of 10 to 30 standard deviations."""
    network = square(count, options={"BLUNDERS": 1}).triangulated()
    directions = network.blocks[0][3]
    directions[network.random.choice(len(directions), count // 200, replace=False)] += (
        network.random.uniform(10, 30, count // 200) / 3600
    )
    return network


SHAPES = {
    "mesh": (mesh, 10_000),
    "long chain": (chain, 10_000),
    "GNSS, five hubs": (hubs, 10_000),
    "side shots of one station": (side_shots, 5_000),
    "3D": (in_space, 10_000),
    "levelling, no positions": (levelling, 10_000),
    "free network": (free, 10_000),
    "no start coordinates": (no_starts, 10_000),
    "blunders removed (50 in 10,000)": (blunders, 10_000),
}
