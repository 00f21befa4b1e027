"""Tables and verdicts that a notebook displays, and keeps for the report."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
from IPython.display import Markdown, display
from numpy.typing import ArrayLike

from ._shell import show_table


def number(value: float) -> str:
    """A ratio as text. An extreme one gets only a bound: beside a pole its digits are chance."""
    if value >= 100:
        return f"> 1e{np.floor(np.log10(value)):+03.0f}"
    if value < 0.1:
        return "< 0.1"
    return f"{value:.{0 if value >= 9.95 else 1 if value >= 1.295 else 2}f}"


def size(error: float) -> str:
    """A relative error as text: two digits, or "> 1" if the fit has failed."""
    return f"{error:.1e}" if error < 1 else "> 1"


def span(values: ArrayLike, text: Callable[[float], str] = number) -> str:
    """The least and the greatest of the values, as text such as "1.4 to 3.4"."""
    low, high = text(np.min(values)), text(np.max(values))
    return low if low == high else f"{low} to {high}"


class Findings:
    """A notebook's tables and verdicts, by name."""

    def __init__(self, output_dir: str) -> None:
        self._folder = Path(str(output_dir))
        self._tables: dict[str, list[list[str]]] = {}
        self._verdicts: dict[str, str] = {}

    def show(self, name: str, header: Sequence, rows: Iterable[Sequence]) -> None:
        """Display a table, and keep it for the report."""
        table = self._tables[name] = [[str(cell) for cell in row] for row in [header, *rows]]
        show_table(table[0], table[1:])

    def judge(self, name: str, *checks: tuple[str, str, bool], conclusive: bool = True) -> None:
        """Show a verdict. Each check is a criterion, what was measured, and whether it is met."""
        rows = [(criterion, found, "yes" if met else "no") for criterion, found, met in checks]
        self.show(name, ["criterion", "measured", "met"], rows)
        met = [check[-1] for check in checks]
        verdict = "supported" if all(met) else "partly supported" if any(met) else "not supported"
        self._verdicts[name] = verdict if conclusive else "inconclusive"
        display(Markdown(f"**Verdict: {self._verdicts[name]}.**"))
