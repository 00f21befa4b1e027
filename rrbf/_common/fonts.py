"""Installed fonts for text that Matplotlib's own font cannot draw, such as Chinese headings."""

import warnings
from contextlib import suppress

from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_reported: set[str] = set()  # characters that no installed font has


def use_for(text: str) -> None:
    """Let the figures that are made from now on draw `text`."""
    rcParams["font.family"] = list(dict.fromkeys(rcParams["font.family"] + _fallbacks(text)))


def cover(figure: Figure) -> None:
    """Let `figure` draw the labels that it has."""
    labels = figure.findobj(Text)
    if extra := _fallbacks("".join(label.get_text() for label in labels)):
        for label in labels:
            label.set_fontfamily(list(dict.fromkeys([*label.get_fontfamily(), *extra])))


def _fallbacks(text: str) -> list[str]:
    """The families that have what the current fonts lack. Warn once of what none has."""
    lacking = {c for c in text if not c.isascii() and c.isprintable()}
    for family in rcParams["font.family"] if lacking else []:
        path = font_manager.findfont(font_manager.FontProperties(family=[family]))
        lacking -= _drawn(path, lacking)
    found = []
    offers = {name: _drawn(path, lacking) for name, path in _installed()} if lacking else {}
    while any(lacking & offer for offer in offers.values()):
        best = max(sorted(offers), key=lambda name: (len(lacking & offers[name]), "Sans" in name))
        found.append(best)
        lacking -= offers[best]
    for character in lacking:  # Matplotlib would warn of each one at each drawing
        warnings.filterwarnings("ignore", f"Glyph {ord(character)} ")
    if news := "".join(sorted(lacking - _reported)):
        _reported.update(news)
        warnings.warn(
            f"no installed font has the characters {news!r}, so figures show boxes in their "
            "place; install one, such as Noto Sans CJK for Chinese, Japanese and Korean",
            stacklevel=3,
        )
    return found


def _installed() -> list[tuple[str, str]]:
    """The family and the file of each upright font of ordinary weight."""
    manager = font_manager.fontManager
    # Matplotlib keeps its list for good, so it misses a font that was installed later.
    for path in sorted({*font_manager.findSystemFonts()} - {f.fname for f in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):  # damaged, or bitmaps only
            manager.addfont(path)
    return [
        (font.name, font.fname)
        for font in manager.ttflist
        if font.style == "normal" and font.weight in (300, 400, 500, "normal", "regular")
        if "lastresort" not in font.name.replace(" ", "").lower()  # has a box for everything
    ]


def _drawn(path: str, characters: set[str]) -> set[str]:
    """Those of `characters` that the font in `path` has."""
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):  # removed since Matplotlib listed it
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}
