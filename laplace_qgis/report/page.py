"""The page that all reports share. Everything put into it is escaped, except our own figures."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from html import escape
from typing import Any

import numpy as np

from ..core.arrays import Flags, Floats, Indices, filled
from ..core.errors import Notes
from ..package import RESOURCES, version

# A longer table would make the page slow to open. The layers hold every row.
MOST_ROWS = 500
Column = tuple[str, Callable[[int], str]]


def number(value: float, places: int = 2, sign: bool = False) -> str:
    if not math.isfinite(value):
        return ""
    return f"{round(value, places) + 0.0:{'+' if sign else ''}.{places}f}".replace("-", "−")


def numbers(title: str, values: Floats, places: int = 2, sign: bool = False) -> Column:
    return title, lambda row: number(values[row], places, sign)


def words(title: str, values: Any, index: Indices | None = None) -> Column:
    """A column of text, set flush left; with `index`, looked up through it."""
    return (
        f"<{title}",
        lambda row: str(values[row]) if index is None else str(values[index[row]]) if index[row] >= 0 else "",
    )


def worst_first(size: Floats, among: Flags | None = None) -> Indices:
    rows = np.arange(len(size)) if among is None else np.flatnonzero(among)
    return rows[np.argsort(-filled(np.abs(size[rows]), -1.0), kind="stable")]


class Page:
    def __init__(self, title: str, source: str = "") -> None:
        self.title, self.source = title, source
        self._parts: list[str] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def facts(self, pairs: Iterable[tuple[str, object]]) -> None:
        rows = "".join(
            f"<tr><th>{escape(name)}</th><td>{escape(str(value))}</td></tr>" for name, value in pairs if value != ""
        )
        self._parts.append(f'<table class="facts">{rows}</table>')

    def figures(self, *figures: tuple[str, str]) -> None:
        """Pairs of our own SVG and its caption. An empty one is left out."""
        drawn = "".join(
            f"<figure>{svg}<figcaption>{escape(caption)}</figcaption></figure>" for svg, caption in figures if svg
        )
        self._parts.append(f'<div class="figures">{drawn}</div>')

    def table(
        self, columns: Sequence[Column], rows: Iterable[int], flagged: Flags | None = None, foot: Sequence[str] = ()
    ) -> None:
        """A column with nothing in it is left out."""
        rows = list(rows)
        shown = rows[:MOST_ROWS]
        cells = [
            (title, [cell(row) for row in shown], foot[place] if foot else "")
            for place, (title, cell) in enumerate(columns)
        ]
        cells = [column for column in cells if any(column[1])]
        if not cells:
            return
        align = [' class="text"' * title.startswith("<") for title, _, _ in cells]

        def line(tag: str, texts: Iterable[str], style: str = "") -> str:
            return (
                f"<tr{style}>"
                + "".join(f"<{tag}{side}>{escape(text)}</{tag}>" for side, text in zip(align, texts))
                + "</tr>"
            )

        head = line("th", (title.removeprefix("<") for title, _, _ in cells))
        marks = [' class="flagged"' * bool(flagged is not None and flagged[row]) for row in shown]
        body = "\n".join(line("td", texts, mark) for mark, *texts in zip(marks, *(column[1] for column in cells)))
        sums = line("td", (column[2] for column in cells), ' class="sum"') if foot else ""
        self._parts.append(f"<table><thead>{head}</thead><tbody>{body}{sums}</tbody></table>")
        if len(rows) > len(shown):
            self.text(f"The first {len(shown)} of {len(rows):,} rows. The output layers hold them all.")

    def html(self, verdict: Sequence[str], advice: str, notes: Notes) -> str:
        def items(lines: Iterable[str], style: str) -> str:
            listed = "".join(f"<li>{escape(line)}</li>" for line in lines if line)
            listed = re.sub(r"`(\w+)`", r"<code>\1</code>", listed)
            return f'<ul class="{style}">{listed}</ul>' if listed else ""

        style = (RESOURCES / "report.css").read_text(encoding="utf-8")
        return "\n".join(
            [
                '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
                '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; '
                "style-src 'unsafe-inline'\">",
                f"<title>{escape(self.title)}</title><style>{style}</style></head><body>",
                f'<h1>{escape(self.title)}</h1><p class="stamp">Laplace {version()}, {date.today().isoformat()}</p>',
                items([*verdict, advice], "verdict"),
                items(notes.warnings, "warnings"),
                items((f"{topic}: {text}" for topic, text in notes.assumptions.items()), "assumed"),
                items(notes.facts, "notes"),
                *self._parts,
                f"<footer>{escape(self.source)}</footer></body></html>\n",
            ]
        )
