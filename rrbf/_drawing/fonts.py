"""Let Matplotlib fall back on the installed fonts for text that its own lacks, such as Chinese."""

from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure
from matplotlib.text import Text


def use_for(text: str) -> None:
    """Let the figures that are made from now on draw `text`."""
    rcParams["font.family"] = _with_fallbacks(rcParams["font.family"], text)


def cover(figure: Figure) -> None:
    """Let `figure` draw the labels that it has."""
    for label in figure.findobj(Text):
        label.set_fontfamily(_with_fallbacks(label.get_fontfamily(), label.get_text()))


def _with_fallbacks(families: list[str], text: str) -> list[str]:
    """Matplotlib takes each character from the first of the families that has it."""
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    if all(character.isascii() or usual.get_char_index(ord(character)) for character in text):
        return families
    installed = {font.name for font in font_manager.fontManager.ttflist if font.weight == 400}
    installed.discard("Last Resort High-Efficiency")  # it has a box for every character
    sans_first = sorted(installed, key=lambda name: ("Sans" not in name, name))
    return list(dict.fromkeys([*families, *sans_first]))
