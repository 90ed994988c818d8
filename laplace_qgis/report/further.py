"""The further unknowns, in the log and in the report."""

from __future__ import annotations

import numpy as np

from ..core.errors import quoted
from ..core.quality.result import Adjustment
from .page import Page, number, numbers, words

MOST_LINES = 8


def further_lines(result: Adjustment) -> list[str]:
    lines, planned = [], not result.iterations
    for item in result.estimates[:MOST_LINES]:
        what = f"{item.name[0].upper()}{item.name[1:]}{f' of group {quoted(item.group)}' * bool(item.group)}"
        unit, places = item.unit if item.unit in ("", "″") else f" {item.unit}", 2 if item.unit else 3
        differs = f"{'differs' if item.significant else 'does not differ'} significantly from {item.expected:g}"
        found = f"{number(item.value, places, True)} ± {number(item.sd, places)}{unit}, which {differs}"
        lines.append(f"{what}: {f'± {number(item.sd, places)}{unit}' if planned else found}.")
    more = len(result.estimates) - MOST_LINES
    return lines + [f"The report has {more} more further unknowns."] * (more > 0)


def further_table(page: Page, result: Adjustment) -> None:
    found = result.estimates
    if not found:
        return
    value, sd, test, critical = np.array([(item.value, item.sd, item.test, item.critical) for item in found]).T
    measured = 0.0 if result.iterations else np.nan
    page.heading("Further unknowns")
    page.text(
        "Scales, constants and rotations correct what was observed. A rotation is positive anticlockwise, seen from "
        "the end of its axis. Each is tested against the value that it would have had otherwise."
    )
    page.table(
        [
            words("Unknown", [item.name for item in found]),
            words("Group", [item.group for item in found]),
            numbers("Value", value + measured, 3, True),
            numbers("sd", sd, 3),
            words("Unit", [item.unit for item in found]),
            numbers("In σ", test + measured, 1, True),
            numbers("Critical", critical + measured, 2),
            words("", ["significant" * item.significant for item in found]),
        ],
        range(len(found)),
    )
