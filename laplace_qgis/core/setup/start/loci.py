"""Where one point can lie: rays, circles and the arcs of resection. Places are north + i·east."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations

# A place fits a locus if it misses by less than this share of the sight. A smaller blunder does no harm here.
TOLERANCE = 0.02
NARROWEST_CUT = 0.002
MOST_CUT = 5


def _two_circles(centre: complex, radius: float, other: complex, other_radius: float) -> list[complex]:
    base = abs(other - centre)
    if base <= 1e-6 * radius:
        return []
    along = (radius**2 - other_radius**2 + base**2) / (2 * base)
    across = math.sqrt(max(radius**2 - along**2, 0.0))
    return [centre + (other - centre) / base * complex(along, side) for side in (across, -across)]


def _ray_and_circle(origin: complex, heading: complex, centre: complex, radius: float) -> list[complex]:
    foot = (centre - origin) / heading
    half = math.sqrt(max(radius**2 - foot.imag**2, 0.0))
    return [origin + heading * reach for reach in (foot.real - half, foot.real + half) if reach > 0]


@dataclass
class Loci:
    rays: list[tuple[complex, complex]] = field(default_factory=list)  # origin, unit heading
    circles: list[tuple[complex, float]] = field(default_factory=list)
    fans: list[list[tuple[complex, float]]] = field(default_factory=list)  # targets, on a circle not yet oriented
    entries: list[int] = field(default_factory=list)
    effort: int = 0

    @property
    def count(self) -> int:
        return len(self.rays) + len(self.circles) + sum(len(fan) - 1 for fan in self.fans)

    def nearest(self, place: complex) -> float:
        anchors = [*self.rays, *self.circles, *(sight for fan in self.fans for sight in fan)]
        return min(abs(place - anchor[0]) for anchor in anchors)

    def cost(self, place: complex) -> float:
        """About the number of loci that the place misses."""
        misses = [abs(cmath.phase((place - origin) / heading)) for origin, heading in self.rays]
        misses += [abs(abs(place - centre) / radius - 1) for centre, radius in self.circles]
        total = sum(min(miss / TOLERANCE, 1.0) for miss in misses)
        for fan in self.fans:
            zeros = [cmath.phase(target - place) - reading for target, reading in fan]
            total += min(
                sum(min(abs(math.remainder(one - zero, math.tau)) / TOLERANCE, 1.0) for one in zeros) for zero in zeros
            )
        return total

    def polar(self) -> complex | None:
        for origin, heading in self.rays:
            for centre, radius in self.circles:
                if centre == origin:
                    return origin + heading * radius
        return None

    def _cuts(self) -> Iterator[complex]:
        # Each round gives the same ray again, which would only cut itself at the station.
        distinct = {
            (origin, round(cmath.phase(heading) / NARROWEST_CUT)): (origin, heading) for origin, heading in self.rays
        }
        rays, circles = list(distinct.values())[: 2 * MOST_CUT], self.circles[:MOST_CUT]
        for fan in self.fans[:2]:
            for (one, reading), (other, other_reading) in combinations(fan[:4], 2):
                angle = other_reading - reading
                if one == other:
                    continue
                if abs(math.sin(angle)) > NARROWEST_CUT:
                    centre = (one + other) / 2 + 0.5j * (other - one) / math.tan(angle)
                    circles.append((centre, abs(one - centre)))
                else:
                    rays.append((one, (other - one) / abs(other - one)))
        for (origin, heading), (other, other_heading) in combinations(rays, 2):
            sine = (heading / other_heading).imag
            if abs(sine) > NARROWEST_CUT and (reach := ((other - origin) / other_heading).imag / sine) > 0:
                yield origin + heading * reach
        for ray in rays:
            for circle in circles:
                yield from _ray_and_circle(*ray, *circle)
        for circle, other_circle in combinations(circles, 2):
            yield from _two_circles(*circle, *other_circle)

    def candidates(self) -> list[tuple[float, complex]]:
        """The best place and those far from it that fit about as well, each with its cost."""
        polar = self.polar()
        if polar is not None and (cost := self.cost(polar)) < 0.5:
            return [(cost, polar)]
        cuts = list(self._cuts())
        self.effort += len(cuts) * (self.count + sum(len(fan) ** 2 for fan in self.fans))
        reaches = [self.nearest(cut) for cut in cuts]
        least = 1e-7 * max(reaches, default=0.0) + 1e-4
        scored = sorted(
            ((self.cost(cut), cut) for cut, reach in zip(cuts, reaches) if reach > least), key=lambda c: c[0]
        )
        rivals: list[tuple[float, complex]] = []
        for cost, cut in scored:
            if cost < scored[0][0] + 0.5 and all(abs(cut - other) > 0.05 * self.nearest(other) for _, other in rivals):
                rivals.append((cost, cut))
        return rivals

    def refined(self, place: complex) -> complex:
        """One least-squares step over the rays and circles that fit, so that errors average out as they are carried
        on.
        """
        pulls = [
            (1j * heading, -((place - origin) / heading).imag, abs(place - origin)) for origin, heading in self.rays
        ]
        pulls += [
            ((place - centre) / abs(place - centre), radius - abs(place - centre), radius)
            for centre, radius in self.circles
            if centre != place
        ]
        count, skew, force = 0.0, 0j, 0j
        for unit, miss, length in pulls:
            if abs(miss) < TOLERANCE * length:
                count, skew, force = count + 1, skew + unit * unit, force + unit * miss
        determinant = count**2 - abs(skew) ** 2
        return (
            place + 2 * (count * force - skew * force.conjugate()) / determinant
            if determinant > 0.05 * count**2
            else place
        )
