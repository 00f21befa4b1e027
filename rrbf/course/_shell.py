"""How a notebook shows pictures, tables and rrbf's own refusals."""

import re
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .._arguments.checks import truth
from .._files.writing import discard


def shorten_errors() -> None:
    """Show a mistake that rrbf has explained as that one message. `%tb` still gives the rest."""
    from IPython import get_ipython

    if shell := get_ipython():
        shell.set_custom_exc((ValueError, FileNotFoundError), _show_error)


def _show_error(
    shell: Any, kind: type, error: Exception, trace: Any, tb_offset: Any = None
) -> None:
    *_, (frame, _) = traceback.walk_tb(trace)
    ours = frame.f_globals.get("__name__", "").startswith("rrbf.")
    shell.showtraceback((kind, error, trace), tb_offset=tb_offset, exception_only=ours)


def picture(
    draw: Callable[[], Any],
    stem: Path,
    wanted: bool | str = True,
    formats: tuple[str, ...] = ("png", "pdf"),
) -> None:
    """Draw a figure, write it, and show its PNG. If not `wanted`, remove an old one."""
    if not truth("figures", wanted):
        discard(*(stem.with_name(f"{stem.name}.{suffix}") for suffix in formats))
        return
    import matplotlib.pyplot as plt
    from IPython.display import Image, display

    from .. import plots

    figure = draw()
    plots.save(figure, stem, formats)
    plt.close(figure)
    if (png := stem.with_name(f"{stem.name}.png")).is_file():  # showing it saves a third drawing
        display(Image(png.read_bytes(), width=round(100 * figure.get_figwidth())))


def show_table(header: Sequence[Any], rows: Sequence[Sequence[Any]]) -> None:
    from IPython.display import display

    display(as_markdown(header, rows))


def as_markdown(header: Sequence[Any], rows: Sequence[Sequence[Any]]) -> Any:
    """A table, in which a verdict against a published value stands out."""
    from IPython.display import Markdown

    marked = {"differs": "✗ **differs**", "drifted": "✗ **drifted**"}
    body = [[marked.get(cell, cell) for cell in map(str, row)] for row in rows]
    lines = [header, [":--"] * len(header), *body]
    return Markdown("\n".join(f"| {' | '.join(map(str, line))} |" for line in lines))


def as_text(text: str) -> str:
    """Keep Markdown from reading a user's text as markup."""
    return re.sub(r"[][\\`*_|<>$&~]", lambda found: f"&#{ord(found[0])};", " ".join(text.split()))
