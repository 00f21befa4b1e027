"""A sweep's table, and its plot of the errors against the swept parameters."""

import csv
import io
import json
import math
import statistics
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rrbf._files.writing import replacing, save_table, spreadsheet_safe
from rrbf._tools.parameters import show

TABLE, PLOT = "summary.csv", "summary.png"
REPEATS = "seed"  # the parameter that only repeats a run


@dataclass
class Row:
    parameters: dict[str, Any]
    folder: str
    status: str = "pending"
    message: str = ""
    errors: dict[str, Any] = field(default_factory=dict)


def reported(files: dict[str, bytes]) -> dict[str, object]:
    """The entries under "summary" in a run's JSON files."""
    errors: dict[str, object] = {}
    for name in sorted(files):
        if name.endswith(".json"):
            with suppress(ValueError, KeyError, TypeError, AttributeError):
                errors.update(json.loads(files[name])["summary"].items())
    return errors


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _cell(value: object) -> object:
    return value if value is None or _is_number(value) else spreadsheet_safe(show(value))


def write_table(rows: list[Row], output: Path, quiet: bool = False) -> None:
    """Write summary.csv. It holds no timings, so equal sweeps give equal bytes."""
    errors = list(dict.fromkeys(name for row in rows for name in row.errors))
    header = list(rows[0].parameters)
    for name in ("status", *errors, "folder", "message"):
        header.append(f"run_{name}" if name in header else name)
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(map(_cell, header))
    for row in rows:
        found = [row.errors.get(name) for name in errors]
        cells = [*row.parameters.values(), row.status, *found, row.folder, row.message]
        table.writerow(map(_cell, cells))
    save_table(text.getvalue(), output / TABLE, quiet)


def plot(rows: list[Row], given: list[str], output: Path) -> None:
    """Write summary.png: a panel for each error, a line for each value of the other parameters.

    Runs that differ only in `seed` are repeats, and give a median and a range.
    """
    import matplotlib.style
    from matplotlib.figure import Figure

    from rrbf._drawing.fonts import cover

    errors = list(dict.fromkeys(k for row in rows for k, v in row.errors.items() if _is_number(v)))
    if not errors or not given:
        return
    names = [name for name in given if name != REPEATS]
    levels = {
        k: list({repr(r.parameters[k]): r.parameters[k] for r in rows}.values()) for k in names
    }
    swept = [name for name in names if len(levels[name]) > 1] or names[:1]
    # With seeds alone there is no axis, and each panel has one median.
    x = max(swept, key=lambda k: (all(map(_is_number, levels[k])), len(levels[k])), default="")
    lines: dict[str, list[Row]] = {}
    for row in rows:
        label = ", ".join(f"{k} = {_short(row.parameters[k])}" for k in swept if k != x)
        lines.setdefault(label, []).append(row)

    columns = 2 if len(errors) == 4 else min(len(errors), 3)
    height = math.ceil(len(errors) / columns)
    # No mathtext: labels are the user's text, and a $ in them is only a $.
    with matplotlib.style.context(["default", {"text.parse_math": False}]):
        figure = Figure((4.2 * columns, 3.2 * height), layout="constrained")
        for index, error in enumerate(errors):
            axes = figure.add_subplot(height, columns, index + 1)
            _panel(axes, list(lines.values()), x, levels.get(x, ["all seeds"]), error)
        if REPEATS in given:
            figure.suptitle("median and range over the seeds", size="medium")
        if len(lines) > 1:
            figure.legend(axes.lines, list(lines), loc="upper left", bbox_to_anchor=(1, 1))
        cover(figure)
        with replacing(output / PLOT) as path:
            figure.savefig(path, dpi=150, bbox_inches="tight")


def _short(value: object) -> str:
    text = f"{value:.12g}" if isinstance(value, float) else show(value)
    return text if len(text) <= 32 else f"{text[:12]}…{text[-19:]}"


def _panel(axes: Any, lines: list[list[Row]], x: str, levels: list[Any], error: str) -> None:
    numeric = all(map(_is_number, levels))
    places = levels if numeric else list(range(len(levels)))
    drawn: list[Any] = []
    for index, rows in enumerate(lines):
        at, low, median, high = zip(*sorted(_points(rows, x, levels, places, error)), strict=True)
        marker = "os^vD"[index // 10 % 5]  # the colours repeat after ten
        (line,) = axes.plot(at, median, marker=marker, linestyle="-" if numeric else ":")
        axes.vlines(at, low, high, color=line.get_color())
        drawn += [y for y in low + high if math.isfinite(y)]
    if drawn and 0 < 10 * min(drawn) <= max(drawn):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:.0e}")
        axes.tick_params(axis="y", which="minor", labelleft=False)
    else:
        axes.ticklabel_format(axis="y", scilimits=(-2, 4), useOffset=False)
    if numeric and 0 < 4 * min(levels) <= max(levels):
        axes.set_xscale("log")
        axes.set_xticks([], minor=True)
    step = math.ceil(len(levels) / 8) if numeric else 1
    ticks = sorted(zip(places, map(_short, levels), strict=True))[::step]
    slant = {"rotation": 30, "ha": "right"} if sum(len(text) for _, text in ticks) > 30 else {}
    axes.set_xticks(*zip(*ticks, strict=True), **slant)
    axes.set(xlabel=x, ylabel=error)
    axes.grid(alpha=0.3)


def _points(
    rows: list[Row], x: str, levels: list[Any], places: list[Any], error: str
) -> Iterator[tuple[float, float, float, float]]:
    """Each place on the axis, with the least, the median and the greatest error of its runs."""
    for level, place in zip(levels, places, strict=True):
        found = [row.errors.get(error) for row in rows if not x or row.parameters[x] == level]
        numbers: list[Any] = [y for y in found if _is_number(y)] or [math.nan]
        yield place, min(numbers), statistics.median(numbers), max(numbers)
