"""What carrying from control cannot reach is built in a frame of its own, and then fitted onto it."""

from __future__ import annotations

import cmath
import sys
from collections.abc import Collection, Iterator

import numpy as np

from ...arrays import Floats, known
from ...errors import Notes
from ...progress import Progress
from .links import Links
from .locator import Locator

ENOUGH_TIES = 5
# One blunder that is outvoted shows at two points at most. More conflicts mean that it got through.
HARMLESS_CONFLICTS = 2
MOST_SUSPECTS, TRIAL_POINTS, LATEST_TRIAL = 32, 20, 500


def _similarity(own: Floats, wanted: Floats, places: Floats) -> tuple[Floats, float]:
    centred = own - own.mean()
    factor = np.vdot(centred, wanted - wanted.mean()) / np.vdot(centred, centred)
    return wanted.mean() + factor * (places - own.mean()), float(
        np.abs(wanted.mean() + factor * centred - wanted).mean()
    )


class _Job:
    def __init__(
        self,
        links: Links,
        places: Floats,
        rough: Floats,
        last: bool,
        banned: Collection[int],
        progress: Progress,
        most: int,
    ) -> None:
        self.links, self.rough, self.banned, self.progress, self.most = links, rough, banned, progress, most
        self.main = Locator(links, banned, progress)
        self.locators = [self.main]
        self.last, self.arbitrary, self.scaled = last, False, True
        given = np.flatnonzero(known(places))
        self.main.add(dict(zip(given.tolist(), places[given].tolist())))
        while True:
            self.main.spread(lambda point: self.work >= most)
            if self.work >= most or not self.missing or not (self._add_clusters() or (last and self._take_rough())):
                break

    @property
    def work(self) -> int:
        return sum(len(locator.evidence) for locator in self.locators[:1] + self.locators[1:][-3:])

    @property
    def conflicts(self) -> int:
        return sum(len(locator.conflicts) for locator in self.locators)

    @property
    def missing(self) -> list[int]:
        return [point for point in self.links.wanted if point not in self.main.placed]

    def _take_rough(self) -> bool:
        """The given position chooses between two cuts, or failing that, stands as it is."""
        chosen = False
        for point in list(self.main.undecided):
            open_still = point in self.main.undecided and known(self.rough[point])
            if open_still and (rivals := self.main.loci(point).candidates()):
                self.main.add({point: min((at for _, at in rivals), key=lambda at: abs(at - self.rough[point]))})
                self.main.spread(lambda point: self.work >= self.most)
                chosen = True
        if chosen:
            return True
        rest = {point: complex(self.rough[point]) for point in self.missing if known(self.rough[point])}
        self.main.add(rest)
        return bool(rest)

    def _seeds(self) -> Iterator[tuple[int, int, float, bool]]:
        missing = sorted(self.missing, key=lambda point: not self.links.bundles_at[point])
        for point in missing:
            yield from (
                (point, other, length, True)
                for other, length, entry in self.links.lengths[point][:3]
                if entry not in self.banned
            )
        for point in missing:
            yield from (
                (point, ray[0], 1000.0, False) for bundle in self.links.bundles_at[point] for ray in bundle.rays[:3]
            )

    def _add_clusters(self) -> bool:
        """One sweep over the seeds. Returns whether any cluster could be fitted on."""
        tried: dict[bool, set[int]] = {True: set(), False: set()}
        spoiled: set[int] = set()
        before = len(self.locators)
        for point, other, length, scaled in self._seeds():
            if self.links.exhausted or self.work >= self.most or (not scaled and len(self.locators) > before):
                break
            if point in self.main.placed or (point in tried[scaled] and other in tried[scaled]):
                continue
            if len(self.main.placed) > 1 and set(self.links.neighbours(point)) <= {other}:
                continue  # nothing can grow from a point that hangs on one line
            cluster, handed = self._grow(point, other, length, scaled, guess=point not in spoiled)
            if not handed and cluster.used_angles:
                spoiled.update(cluster.placed)
                continue  # angles took no notice of the guess, so nothing tells whether it was right
            tried[scaled].update(cluster.placed)
            places = self._fit(cluster, handed)
            if places is not None and known(places).all():
                self.locators.append(cluster)
                self.main.add(
                    {p: place for p, place in zip(cluster.placed, places.tolist()) if p not in self.main.placed}
                )
                self.main.spread(lambda point: self.work >= self.most)
        return len(self.locators) > before

    def _grow(self, point: int, other: int, length: float, scaled: bool, guess: bool) -> tuple[Locator, bool]:
        cluster = Locator(self.links, self.banned, self.progress, local=True, scaled=scaled)
        ties: list[int] = []

        def enough(latest: int) -> bool:
            if latest in self.main.placed:
                ties.append(latest)
            return (
                len(ties) >= ENOUGH_TIES
                or (self.links.exhausted and cluster.conflicts != [])
                or len(cluster.evidence) >= self.most
            )

        cluster.add({point: 0j, other: complex(length)})
        cluster.spread(enough)
        if len(cluster.placed) > 2 or not cluster.undecided or not guess:
            return cluster, True
        # Distances alone fit a figure and its mirror image: take either, and let the control decide.
        third = next(iter(cluster.undecided))
        cluster.add({third: cluster.loci(third).candidates()[0][1]})
        cluster.spread(enough)
        return cluster, False

    def _fit(self, cluster: Locator, handed: bool) -> Floats | None:
        members, places = np.array(list(cluster.placed)), np.array(list(cluster.placed.values()))
        control = np.array([self.main.placed.get(point, np.nan) for point in cluster.placed], complex)
        free = len(self.main.placed) < 2
        for wanted in (control, np.where(known(control), control, self.rough[members]))[
            : 2 if free or not handed else 1
        ]:
            ties = known(wanted)
            if ties.sum() >= 2:
                fits = sorted(
                    (_similarity(own[ties], wanted[ties], own) for own in (places, places.conj())[: 2 - handed]),
                    key=lambda f: f[1],
                )
                if handed or (ties.sum() > 2 and fits[1][1] > 3 * fits[0][1]):
                    return fits[0][0]
        ties = known(control)
        turns = [-zero for bundle, zero in cluster.zeros.items() if bundle.northed]
        if free and ties.sum() == len(self.main.placed) and (cluster.scaled or not any(self.links.lengths.values())):
            self.arbitrary, self.scaled = not handed, cluster.scaled
        elif not (turns and ties.any() and cluster.scaled and handed):
            return None
        origin, at = (places[ties][0], control[ties][0]) if ties.any() else (0j, 0j)
        return at + (places - origin) * cmath.rect(
            1, turns[0] + float(self.links.chart.north(np.array(at))) if turns else 0.0
        )

    def suspects(self) -> tuple[list[int], int]:
        """The observations behind the first conflict, and how many points had been placed by then."""
        locator = next(locator for locator in self.locators if locator.conflicts)
        point = locator.conflicts[0]
        order = list(locator.evidence)
        around = set(self.links.neighbours(point))
        earlier = [other for other in order[: order.index(point)] if other in around]
        entries = [
            entry
            for other in sorted(earlier, key=lambda p: len(locator.evidence[p]))
            for entry in locator.evidence[other]
        ]
        orienting = [
            ray[2]
            for other in around
            for bundle in self.links.bundles_at[other]
            for ray in bundle.rays[:8]
            if ray[0] not in locator.evidence
        ]
        seeds = (
            [link[2] for other in around - set(order) for link in self.links.lengths[other][:3]]
            if locator.local
            else []
        )
        return list(dict.fromkeys(seeds + entries[:12] + orienting[:8] + locator.evidence[point]))[
            :MOST_SUSPECTS
        ], order.index(point)


def _culprit(job: _Job, places: Floats) -> int | None:
    """The observation whose absence mends most, judged on the points up to a little past the first conflict."""
    suspects, reached = job.suspects()

    def harm(banned: set[int]) -> int:
        trial = _Job(job.links, places, job.rough, job.last, banned, job.progress.part(1, 1), reached + TRIAL_POINTS)
        return trial.conflicts + (len(trial.missing) if trial.work < trial.most else 0)

    if reached >= LATEST_TRIAL:
        return None
    job.links.allow(min(len(job.links.wanted), 2 * (reached + TRIAL_POINTS)))
    least, culprit = harm(set()) - 1, None
    for entry in suspects:
        if least <= 0 or job.links.exhausted:
            break
        if (left := harm({entry})) < least and not job.links.exhausted:
            least, culprit = left, entry
    return culprit


def locate(
    links: Links, places: Floats, rough: Floats, last: bool, notes: Notes, progress: Progress
) -> tuple[Floats, bool]:
    """Fill in `places`, and say whether they are to scale. The `last` try falls back on the `rough` places.

    If a blunder slipped in where nothing checked it, it is done again without.
    """
    job = _Job(links, places, rough, last, (), progress, sys.maxsize)
    if job.conflicts > HARMLESS_CONFLICTS and (culprit := _culprit(job, places)) is not None:
        links.allow(len(links.wanted))
        job = _Job(links, places, rough, last, {culprit}, progress.part(1, 1), sys.maxsize)
    if job.arbitrary:
        notes.warn(
            "Distances alone fit this network and its mirror image equally. "
            "Give three points rough positions to choose."
        )
    found = np.full(len(places), np.nan, complex)
    found[list(job.main.placed)] = list(job.main.placed.values())
    return found, job.scaled
