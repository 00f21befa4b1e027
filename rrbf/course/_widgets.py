"""Controls beside a picture that follows them."""

import html
import io
import math
import re
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure


def ipywidgets() -> Any:
    try:
        import ipywidgets
    except ImportError:
        raise ImportError("the sliders need ipywidgets: pip install ipywidgets") from None
    return ipywidgets


def show(build: Callable[[], Any]) -> None:
    """Display the widget that `build` makes; in a batch run, a note."""
    from IPython import get_ipython
    from IPython.display import display

    kernel = getattr(get_ipython(), "kernel", None)
    # A front end that takes no typed input, such as papermill or nbval, has nobody at the controls.
    if kernel is None or not kernel.get_parent().get("content", {}).get("allow_stdin"):
        print("The sliders appear here when you run this cell in JupyterLab.")
    else:
        display(build())


def live_panel(controls: dict[str, Any], draw: Callable[..., Figure]) -> Any:
    """The controls, and the figure that `draw` makes of their values when one is let go."""
    w = ipywidgets()
    # An Image, unlike an Output, neither flickers nor makes the page jump. It shrinks to stay
    # beside the controls, and moves below them only if less than 340 pixels are left.
    room = {"flex": "1 1 340px", "width": "340px", "max_width": "666px", "height": "auto"}
    message, picture = w.HTML(), w.Image(layout=room)

    def redraw(change: object = None) -> None:
        message.value = "Fitting…"
        picture.value, notes = render(draw, {name: c.value for name, c in controls.items()})
        picture.layout.visibility = "visible" if picture.value else "hidden"
        notes = [for_controls(note, controls) for note in notes]
        lines = (f'<p style="line-height: 1.4">{html.escape(note)}</p>' for note in notes)
        message.value = "".join(lines)

    for control in controls.values():
        if control.has_trait("continuous_update"):
            control.continuous_update = False
        control.observe(redraw, "value")
    redraw()
    side = w.VBox([*controls.values(), message], layout={"flex": "0 0 310px", "width": "310px"})
    return w.HBox([side, picture], layout={"flex_flow": "row wrap", "align_items": "flex-start"})


def render(draw: Callable[..., Figure], settings: dict[str, Any]) -> tuple[bytes, list[str]]:
    """A figure as a PNG with its warnings, or no picture and the reason."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)  # from whatever garbage is collected now
        try:
            figure = draw(**settings)
        except Exception as error:  # also from a user's formula: a widget's traceback goes unseen
            return b"", [f"No result: {error}."]
        png = io.BytesIO()
        figure.savefig(png, dpi=120)
        plt.close(figure)
    return png.getvalue(), list(dict.fromkeys(f"Warning: {note.message}." for note in caught))


def for_controls(note: str, controls: dict[str, Any]) -> str:
    """A message about arguments, reworded for the controls that stand for them.

    A message ends with its remedies, such as ": raise `n`, or lower `shape`". Those are dropped
    whose control is missing, disabled or at its limit.
    """
    cause, _, advice = note.rpartition(": ")
    if remedies := re.findall(r"(raise|lower|set|choose another) `(\w+)`( to '[\w-]+')?", advice):
        possible = [
            f"{verb} `{name}`{target}"
            for verb, name, target in remedies
            if name in controls and _can_move(controls[name], verb)
        ]
        note = f"{cause}: {', or '.join(possible)}." if possible else f"{cause}."
    for name, control in controls.items():
        note = note.replace(f"`{name}`", f"“{control.description}”")
    return note


def _can_move(control: Any, verb: str) -> bool:
    if control.disabled:
        return False
    if verb not in ("raise", "lower"):
        return True
    if hasattr(control, "options"):
        place, least, most = control.index, 0, len(control.options) - 1
    else:
        place = math.log10(control.value) if hasattr(control, "base") else control.value
        least, most = control.min, control.max
    return not math.isclose(place, most if verb == "raise" else least)
