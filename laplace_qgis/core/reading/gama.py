"""GNU Gama's gama-local XML input, by its manual and schema, as tables that are ready to adjust."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..angles import AngleUnit
from ..errors import InputError, Notes, counted, listing, quoted
from ..frame import Frame
from ..progress import Progress
from .cells import Problems
from .notation import NotationError, parse_number
from .table import Table
from .textfile import read_bytes
from .xmltree import Element, parse_xml

Row = dict[str, Any]
SEXAGESIMAL = re.compile(r"[+-]?\d+-\d+-[\d.]+")
AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")
# Tag: our type, the attribute of its default deviation, and the coordinates that it needs at its points.
SIGHTS = {
    "direction": ("direction", "direction-stdev", ("xy",)),
    "angle": ("angle", "angle-stdev", ("xy",)),
    "azimuth": ("azimuth", "azimuth-stdev", ("xy",)),
    "z-angle": ("zenith", "zenith-angle-stdev", ("z",)),
    "distance": ("distance", "distance-stdev", ("xy",)),
    "s-distance": ("slope_distance", "distance-stdev", ("xy", "z")),
    "dh": ("height_difference", "", ("z",)),
}
NEEDS = {kind: needs for kind, _, needs in SIGHTS.values()} | {
    "gnss": ("xy", "z"),
    "easting": ("xy",),
    "northing": ("xy",),
    "height": ("z",),
}
HEIGHTS = {"from_dh": "inst_h", "to_dh": "target_h", "fs_dh": "target_h", "bs_dh": "back_h"}
COMMON = {"from", "to", "val", "stdev", "extern", "from_dh", "to_dh"}
ATTRIBUTES = {
    **dict.fromkeys(SIGHTS, COMMON),
    "angle": {"from", "bs", "fs", "val", "stdev", "extern", "from_dh", "bs_dh", "fs_dh"},
    "dh": {"from", "to", "val", "stdev", "dist", "extern"},
    "vec": {"from", "to", "dx", "dy", "dz", "from_dh", "to_dh", "extern"},
    "point": {"id", "x", "y", "z", "fix", "adj"},
    "obs": {"from", "orientation", "from_dh"},
    "network": {"axes-xy", "angles", "epoch"},
    "points-observations": {default for _, default, _ in SIGHTS.values()},
}
MEMBERS = {"obs": set(SIGHTS), "height-differences": {"dh"}, "coordinates": {"point"}, "vectors": {"vec"}}
POINT_FIELDS = ("id", "x", "y", "z", "fixed", "datum")
OBSERVATION_FIELDS = ("obs_id", "type", "station", "backsight", "target", "set_id", "value", "sd", "status")


@dataclass(frozen=True)
class GamaNetwork:
    points: Table
    observations: Table
    covariances: Table
    angle_unit: AngleUnit
    a_priori: bool
    confidence: float
    description: str
    axes: str
    notes: Notes


@dataclass
class _Component:
    """A row and column of a <cov-mat>: where it goes, and what its unit and sense become."""

    row: Row
    factor: float = 1.0
    axis: str = ""

    @property
    def key(self) -> str:
        return f"{self.row['obs_id']}:{self.axis}" if self.axis else str(self.row["obs_id"])


def _walk(element: Element) -> Iterator[Element]:
    yield element
    for child in element.children:
        yield from _walk(child)


class _Reader:
    def __init__(self, name: str, network: Element, notes: Notes, progress: Progress) -> None:
        self.name, self.notes, self.progress, self.problems = name, notes, progress, Problems()
        self.points: dict[str, Row] = {}
        self.roles: dict[tuple[str, str], str] = {}
        self.rows: list[Row] = []
        self.covariances: list[Row] = []
        self.sets = 0
        self.axes = self.choice(network, "axes-xy", AXES)
        self.sense = -1.0 if self.choice(network, "angles", ("left-handed", "right-handed")) == "right-handed" else 1.0
        given = [child for child in network.children if child.tag == "parameters"]
        merged = {key: value for child in given for key, value in child.attributes.items()}
        self.parameters = Element("parameters", merged, given[0].line if given else 0)
        angles = [
            e.attributes.get("val", "") for e in _walk(network) if e.tag in ("direction", "angle", "azimuth", "z-angle")
        ]
        self.unit = AngleUnit.DEGREES if angles and all(map(SEXAGESIMAL.fullmatch, angles)) else AngleUnit.GON

    def fault(self, element: Element, text: str) -> None:
        self.problems.add(f"{self.name}, line {element.line}, <{element.tag}>: {text}.")

    def choice(self, element: Element, key: str, choices: tuple[str, ...]) -> str:
        value = element.attributes.get(key, choices[0])
        if value not in choices:
            self.fault(element, f"`{key}` = {quoted(value)} is not understood. Use {', '.join(choices)}")
        return value if value in choices else choices[0]

    def text(self, element: Element, key: str, fallback: str = "") -> str:
        value = " ".join(element.attributes.get(key, "").split()) or fallback
        if not value:
            self.fault(element, f"`{key}` is missing. Add it")
        return value

    def numbers(self, element: Element, key: str, text: str) -> list[float]:
        try:
            return [parse_number(word) for word in text.split()]
        except NotationError as error:
            self.fault(element, f"`{key}` = {quoted(text.strip())} {error}")
            return []

    def number(self, element: Element, key: str, fallback: float | None = math.nan) -> float:
        """With no fallback the attribute is required."""
        text = self.text(element, key) if fallback is None else element.attributes.get(key, "")
        found = self.numbers(element, key, text)
        if len(found) > 1 or (found and math.isnan(found[0])):
            self.fault(element, f"`{key}` = {quoted(text)} is not one number. Correct it")
        return found[0] if found else math.nan if fallback is None else fallback

    def east_north(self, x: float, y: float) -> tuple[float, float]:
        east, north = Frame(axes=self.axes).positions(np.array(x), np.array(y))
        return float(east), float(north)

    def axis_parts(self) -> list[tuple[str, float]]:
        """For Gama's x and then its y: our axis, and the sign."""
        return [("x" if letter in "ew" else "y", 1.0 if letter in "en" else -1.0) for letter in self.axes]

    def point(self, element: Element) -> tuple[str, Row]:
        name = self.text(element, "id")
        x, y, z = (self.number(element, key) for key in "xyz")
        if math.isnan(x) != math.isnan(y):
            self.fault(element, "only one of x and y is given. Give both")
        given = {key: value for key, value in zip("xyz", (*self.east_north(x, y), z)) if not math.isnan(value)}
        self.points.setdefault(name, {"id": name}).update(given)
        for key in ("adj", "fix"):
            value = element.attributes.get(key, "")
            match = re.fullmatch(r"(xy|XY)?([zZ])?", value)
            if match is None:
                self.fault(
                    element,
                    f"`{key}` = {quoted(value)} is not understood. Use xy, z or xyz, in capitals for datum points",
                )
            for part in filter(None, match.groups() if match else ()):
                self.roles[name, part.lower()] = "fixed" if key == "fix" else "datum" if part.isupper() else "free"
        return name, given

    def new_row(self, element: Element, cluster: Element, kind: str, **fields: Any) -> Row:
        row = {"obs_id": str(len(self.rows) + 1), "type": kind, **fields, "line": element.line}
        for key, field in HEIGHTS.items():
            owner = element if key in element.attributes else cluster
            if key in owner.attributes and kind != "height_difference":
                row[field] = self.number(owner, key)
        if extern := element.attributes.get("extern", cluster.attributes.get("extern")):
            row["extern"] = extern
        self.rows.append(row)
        return row

    def sight(self, element: Element, cluster: Element, section: Element) -> list[_Component]:
        kind, default, _ = SIGHTS[element.tag]
        station = self.text(element, "from", " ".join(cluster.attributes.get("from", "").split()))
        row = self.new_row(
            element, cluster, kind, station=station, target=self.text(element, "fs" if kind == "angle" else "to")
        )
        if kind == "angle":
            row["backsight"] = self.text(element, "bs")
        if kind == "direction":
            row["set_id"] = str(self.sets)
        if kind in ("distance", "slope_distance", "height_difference"):
            row["value"] = self.number(element, "val", None)
            if kind == "height_difference":
                run = self.number(element, "dist")
                row["length"] = run * 1e3 if run > 0 else None
                sd = self.number(self.parameters, "sigma-apr", 10.0) * math.sqrt(run) if run > 0 else math.nan
            else:
                terms = self.numbers(section, default, section.attributes.get(default, ""))
                constant, rate, power = [*terms, *(math.nan, 0.0, 1.0)[len(terms) :]][:3]
                sd = constant + rate * float(np.power(abs(row["value"]) / 1e3, power))
            row["sd"] = self.number(element, "stdev", sd)
            return [_Component(row)]
        text = self.text(element, "val")
        unit = AngleUnit.DEGREES if SEXAGESIMAL.fullmatch(text) else AngleUnit.GON
        sense = 1.0 if kind == "zenith" else self.sense
        if unit is AngleUnit.GON:
            value = self.number(element, "val")
        else:
            # Programs that write Gama files round 59.9999″ up to 60″, and Gama accepts that.
            degrees, minutes, seconds = [*self.numbers(element, "val", text.lstrip("+-").replace("-", " ")), 0, 0, 0][
                :3
            ]
            value = (degrees + minutes / 60 + seconds / 3600) * (-1 if text[0] == "-" else 1)
        circle = 400 if self.unit is AngleUnit.GON else 360
        row["value"] = sense * value * (unit.radians / self.unit.radians) % circle
        factor = unit.second / self.unit.second
        row["sd"] = self.number(element, "stdev", self.number(section, default)) * factor
        return [_Component(row, sense * factor)]

    def vector(self, element: Element, cluster: Element) -> list[_Component]:
        dx, dy, dz = (self.number(element, key, None) for key in ("dx", "dy", "dz"))
        dx, dy = self.east_north(dx, dy)
        row = self.new_row(
            element,
            cluster,
            "gnss",
            station=self.text(element, "from"),
            target=self.text(element, "to"),
            dx=dx,
            dy=dy,
            dz=dz,
        )
        return [_Component(row, sign, axis) for axis, sign in (*self.axis_parts(), ("z", 1.0))]

    def coordinates(self, element: Element, cluster: Element) -> list[_Component]:
        name, given = self.point(element)
        kinds = {"x": "easting", "y": "northing", "z": "height"}
        parts = [(axis, sign) for axis, sign in (*self.axis_parts(), ("z", 1.0)) if axis in given]
        return [
            _Component(self.new_row(element, cluster, kinds[axis], station=name, value=given[axis]), sign)
            for axis, sign in parts
        ]

    def matrix(self, element: Element, components: list[_Component]) -> None:
        size, band = self.number(element, "dim", None), self.number(element, "band", None)
        values = self.numbers(element, "the matrix", "".join(element.text))
        count = len(components)
        widths = [min(int(band), count - 1 - row) + 1 for row in range(count)] if band >= 0 else []
        if size != count or len(values) != sum(widths) or not band >= 0:
            self.fault(
                element,
                f"{len(values)} numbers with dim = {size:g} and band = {band:g} do "
                f"not fit {count} observations. Correct them",
            )
            return
        rest = iter(values)
        for place, (one, width) in enumerate(zip(components, widths)):
            for other in components[place : place + width]:
                value = next(rest) * one.factor * other.factor
                if one.axis and one.row is other.row:
                    one.row["c" + "".join(sorted(one.axis + other.axis))] = value
                elif one is other:
                    one.row["sd"] = math.sqrt(value) if value > 0 else 0.0
                elif value:
                    self.covariances.append({"obs_a": one.key, "obs_b": other.key, "cov": value})

    def cluster(self, cluster: Element, section: Element) -> None:
        self.sets += 1
        components: list[_Component] = []
        for element in cluster.children:
            self.progress.tick()
            if element.tag in MEMBERS[cluster.tag]:
                special = {"vec": self.vector, "point": self.coordinates}.get(element.tag)
                components += special(element, cluster) if special else self.sight(element, cluster, section)
            elif element.tag != "cov-mat":
                self.fault(element, f"this does not belong in <{cluster.tag}>. Move or delete it")
        for element in cluster.children:
            if element.tag == "cov-mat":
                self.matrix(element, components)
        for row in (component.row for component in components):
            if not (row.get("cxx") or row.get("sd") or 0.0) > 0:
                self.fault(
                    Element(cluster.tag, {}, row["line"]),
                    f"the {row['type']} has no positive standard deviation. Give `stdev`, a default or a <cov-mat>",
                )

    def read(self, network: Element) -> None:
        for element in _walk(network):
            unknown = set(element.attributes) - ATTRIBUTES.get(element.tag, set(element.attributes))
            if unknown:
                self.fault(
                    element, f"the attribute {listing(sorted(unknown))} is not gama-local's. Correct or delete it"
                )
        for section in network.children:
            if section.tag not in ("points-observations", "parameters", "description"):
                self.fault(section, "this does not belong in <network>. Move or delete it")
            for element in section.children if section.tag == "points-observations" else ():
                if element.tag == "point":
                    self.point(element)
                elif element.tag in MEMBERS:
                    self.cluster(element, section)
                else:
                    self.fault(element, "this does not belong in <points-observations>. Move or delete it")

    def apply_roles(self) -> None:
        """Gama leaves out an observation of a coordinate that is neither fixed nor adjusted. A zenith angle is the
        exception: it needs only the heights, and holds such a position as it is given."""
        idle: dict[str, dict[str, None]] = {"xy": {}, "z": {}}
        held: dict[str, None] = {}
        for row in self.rows:
            ends = [row[key] for key in ("station", "target", "backsight") if key in row]
            for name in ends:
                point = self.points.setdefault(name, {"id": name})
                for part in (*NEEDS[row["type"]], *["xy"] * (row["type"] == "zenith" and "x" not in point)):
                    if not self.active(name, part):
                        row["status"], idle[part][name] = "skip", None
            if row["type"] == "zenith" and "status" not in row:
                held |= dict.fromkeys(name for name in ends if not self.active(name, "xy"))
        self.roles |= {(name, "xy"): "fixed" for name in held}
        for name, point in self.points.items():
            for role in ("fixed", "datum"):
                parts = [part for part in ("xy", "z") if self.roles.get((name, part)) == role]
                point[role] = "".join(part for part in parts if self.active(name, part)) or None
        if held:
            self.notes.tell(f"For the zenith angles, the position of {listing(held)} is fixed, as Gama holds it.")
        if lacking := [
            f"the {what} of {listing(idle[part])}" for part, what in (("xy", "position"), ("z", "height")) if idle[part]
        ]:
            skipped = counted(sum("status" in row for row in self.rows), "observation")
            self.notes.warn(
                f"{skipped} marked `skip`, as Gama leaves them out: they need {' and '.join(lacking)}, "
                "for which the file has no `fix` with a value, and no `adj`. Clear `status` to use them."
            )
        if raised := [row for row in self.rows if row["type"] == "gnss" and (row.get("inst_h") or row.get("target_h"))]:
            self.notes.warn(
                f"{self.name}, line {raised[0]['line']}: `from_dh` and `to_dh` of {counted(len(raised), 'vector')} are "
                "applied as antenna heights. Gama ignores them, so its result differs. "
                "To do as Gama does, clear `inst_h` and `target_h` on those rows."
            )

    def active(self, name: str, part: str) -> bool:
        role = self.roles.get((name, part))
        return role is not None and (role != "fixed" or part[0] in self.points[name])


def _name_the_rest(network: Element, parameters: Element, notes: Notes) -> None:
    reasons = {
        "tol-abs": "no observation is dropped for its misfit at the start; use the blunder options",
        "ellipsoid": "the tables are for the plane model, so Gama's reductions to the ellipsoid are not made",
        "latitude": "the tables are for the plane model, so Gama's reductions to the ellipsoid are not made",
        "epoch": "coordinates have no epoch here",
        "orientation": "orientations are computed from the observations",
        **dict.fromkeys(
            ("algorithm", "language", "encoding", "cov-band", "angular", "update-constrained-coordinates"),
            "it concerns Gama's own computing or output",
        ),
    }
    present = {key for element in (parameters, *_walk(network)) for key in element.attributes}
    for key in sorted(present & reasons.keys()):
        (notes.warn if key in ("ellipsoid", "latitude") else notes.tell)(
            f"`{key}` is not carried over: {reasons[key]}."
        )
    for key in sorted(parameters.attributes.keys() - reasons.keys() - {"sigma-apr", "conf-pr", "sigma-act", "angles"}):
        notes.warn(f"The parameter `{key}` is not known, and is not carried over.")


@np.errstate(all="ignore")
def parse_gama(data: bytes, name: str, progress: Progress | None = None) -> GamaNetwork:
    notes, progress = Notes(), progress or Progress()
    root = parse_xml(data, name, notes, progress.part(0, 0.5))
    if root.tag not in ("gama-local", "gama-xml") or [child.tag for child in root.children] != ["network"]:
        raise InputError(
            f"{name} is not a gama-local input file, which holds one <network> in <gama-local>. "
            "Pick Gama's input, not its results."
        )
    network = root.children[0]
    reader = _Reader(name, network, notes, progress)
    reader.read(network)
    a_priori = reader.choice(reader.parameters, "sigma-act", ("aposteriori", "apriori")) == "apriori"
    confidence = reader.number(reader.parameters, "conf-pr", 0.95)
    reader.problems.raise_if_any()
    reader.apply_roles()
    _name_the_rest(network, reader.parameters, notes)
    description = "\n".join("".join(child.text).strip() for child in network.children if child.tag == "description")
    return GamaNetwork(
        Table.of_rows("points", list(reader.points.values()), POINT_FIELDS),
        Table.of_rows("observations", reader.rows, OBSERVATION_FIELDS),
        Table.of_rows("covariances", reader.covariances, ("obs_a", "obs_b", "cov")),
        reader.unit,
        a_priori,
        confidence,
        description,
        reader.axes,
        notes,
    )


def read_gama(path: str | Path, progress: Progress | None = None) -> GamaNetwork:
    return parse_gama(read_bytes(path, limits.XML_BYTES), Path(path).name, progress)
