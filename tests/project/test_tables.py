"""The docs show the recorded benchmarks."""

import pytest

from benchmarks import tables


@pytest.mark.parametrize("path", tables.PAGES, ids=lambda path: path.name)
def test_the_tables_and_headline_figures_are_not_stale(path):
    page = path.read_text("utf-8")
    assert tables.filled(page) == page, "run python -m benchmarks.tables"
    edited = page.replace("\n<!-- end -->", "1\n<!-- end -->", 1)
    assert tables.filled(edited) == page != edited
