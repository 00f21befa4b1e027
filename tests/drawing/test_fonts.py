"""Labels in any script are drawn with an installed font."""

import warnings

import matplotlib
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure

from rrbf import plots
from rrbf._drawing import fonts


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Leave only Matplotlib's own fonts on the machine, and give a way to install others."""
    manager = font_manager.fontManager
    own = [font for font in manager.ttflist if font.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(manager, "ttflist", own)

    def make(characters):
        pen, name = TTGlyphPen(None), f"{tmp_path.name} {ord(characters[0])}"
        pen.moveTo((0, 0))
        pen.lineTo((400, 700))
        pen.lineTo((800, 0))
        pen.closePath()
        glyphs = dict.fromkeys([".notdef", "triangle"], pen.glyph())
        font = FontBuilder(1000, isTTF=True)
        font.setupGlyphOrder(list(glyphs))
        font.setupCharacterMap(dict.fromkeys(map(ord, characters), "triangle"))
        font.setupGlyf(glyphs)
        font.setupHorizontalMetrics(dict.fromkeys(glyphs, (900, 0)))
        font.setupHorizontalHeader(ascent=800, descent=-200)
        font.setupNameTable({"familyName": name, "styleName": "Regular", "psName": "Triangles"})
        font.setupOS2(usWeightClass=400)
        font.setupPost()
        font.save(tmp_path / f"{name}.ttf")
        manager.addfont(tmp_path / f"{name}.ttf")

    with matplotlib.rc_context():
        plots.use_style()
        yield make


def labelled(text):
    figure = Figure((2, 2))
    figure.add_subplot().set(xlabel=text, xticks=[0], xticklabels=[text[0]])
    return figure


@pytest.mark.parametrize("beforehand", [False, True])
def test_each_script_gets_a_font_that_has_it(install, tmp_path, beforehand):
    install("深さ")
    install("ลก")
    # Matplotlib warns of each box that it draws. Other warnings may be from earlier tests' garbage.
    with warnings.catch_warnings(action="error", category=UserWarning):
        if beforehand:
            fonts.use_for("深さ ลก (m)")
            labelled("深さ ลก (m)").savefig(tmp_path / "shown.png")
        else:
            plots.save(labelled("深さ ลก (m)"), tmp_path / "saved", ("png",))


def test_text_that_the_default_font_has_ignores_the_machines_fonts(install):
    install("∂ö")
    fonts.use_for("∂(höhe)")
    assert matplotlib.rcParams["font.family"] == ["sans-serif"]
