"""What goes wrong on Windows and macOS, imitated here; and the copies for a class."""

import os
import re
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import rrbf
from rrbf._tools import runner
from rrbf._tools.cli import main

WRITER = "import json\njson.dump({'summary': {'e0': 1 / n}}, open('a.json', 'w'))"


def notebook(path, code):
    first = nbformat.v4.new_code_cell("n = 1", metadata={"tags": ["parameters"]})
    nbformat.write(nbformat.v4.new_notebook(cells=[first, nbformat.v4.new_code_cell(code)]), path)
    return str(path)


@pytest.mark.parametrize("code_page", ["cp1252", "cp437", "ascii"])
def test_the_help_goes_through_a_pipe_in_any_code_page(code_page):
    command = [sys.executable, "-m", "rrbf", "run", "--help"]
    shown = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": code_page})
    assert b"eigenproblem" in shown


def test_a_sweep_goes_on_while_its_summary_is_open(tmp_path, lock, capsys):
    for name in "summary.csv", "summary.png":
        (tmp_path / name).write_text("earlier")
    lock("summary.csv", "summary.png")
    source = notebook(tmp_path / "mine.ipynb", WRITER)
    assert main(["sweep", source, "-p", "n", "1,2", "--output", str(tmp_path)]) == 0
    assert list(pd.read_csv(tmp_path / "summary.rrbf-new-1.csv").e0) == [1, 0.5]
    assert (tmp_path / "summary.csv").read_text() == "earlier"
    assert capsys.readouterr().err.count("summary.csv is open") == 1


def test_a_lock_that_a_power_cut_left_stops_nothing(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / ".rrbf-mine.lock").write_text("12345")
    source = notebook(tmp_path / "mine.ipynb", WRITER)
    assert main(["run", source, "--output", str(tmp_path / "out")]) == 0


def test_ctrl_c_stops_the_runs_where_it_cannot_interrupt_an_endless_wait(monkeypatch):
    waiting = threading.Event.wait

    def like_windows(event, timeout=None):
        caller = sys._getframe(1).f_globals["__name__"]
        if caller.startswith("concurrent.futures"):
            assert timeout is not None, "Ctrl-C would have no effect"
            waiting(event, timeout)
            raise KeyboardInterrupt
        return waiting(event, timeout)

    def until_stopped(job, cancelled):
        while not cancelled():
            waiting(threading.Event(), 0.01)

    monkeypatch.setattr(runner, "perform", until_stopped)
    monkeypatch.setattr(threading.Event, "wait", like_windows)
    with pytest.raises(KeyboardInterrupt):
        list(runner.locally([None], 1))


def test_a_checkout_that_is_not_installed_runs_its_own_code(tmp_path):
    """An editable install is lost in a folder that iCloud hides, or under a path with an accent."""
    checkout = tmp_path / "José"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(rrbf.__file__).parent, checkout / "rrbf", ignore=ignored)
    source = notebook(tmp_path / "a.ipynb", "import rrbf\nassert 'José' in rrbf.__file__")
    command = [sys.executable, "-m", "rrbf", "run", source, "--output", "out"]
    subprocess.run(command, cwd=checkout, env=os.environ | {"PYTHONPATH": ""}, check=True)


def test_text_is_read_where_the_library_for_workbooks_cannot_be_loaded(tmp_path):
    (tmp_path / "Höhe.csv").write_text("x,u\n0,1\n1,3\n")
    code = "import sys, rrbf; sys.modules['python_calamine'] = None; rrbf.read_points(sys.argv[1])"
    subprocess.run([sys.executable, "-c", code, tmp_path / "Höhe.csv"], check=True)


def read(path):
    return nbformat.read(path, as_version=4)


def test_the_lessons_links_work_where_they_are_copied(tmp_path):
    assert main(["lessons", str(tmp_path / "a class")]) == 0
    pages = [*tmp_path.rglob("*.ipynb"), *tmp_path.rglob("*.md")]
    links = [
        page.parent / target
        for page in pages
        for target in re.findall(r"\]\((?!http)([\w./-]+\.\w+)\)", page.read_text("utf-8"))
    ]
    assert len(links) > 60
    assert [link for link in links if not link.is_file()] == []
    assert "<details>" in (tmp_path / "a class" / "01_method.ipynb").read_text("utf-8")


def test_a_students_copy_has_the_questions_but_no_answers(tmp_path):
    assert main(["lessons", str(tmp_path), "--without-answers"]) == 0
    notebooks = sorted(tmp_path.glob("*.ipynb"))
    assert len(notebooks) == 11
    for path in notebooks:
        nbformat.validate(read(path))
        text = "\n".join(cell.source for cell in read(path).cells)
        assert "**2." in text
        assert "Answer" not in text
        exercises = [c for c in read(path).cells if "exercise" in c.metadata.get("tags", [])]
        assert exercises
        assert not any(cell.outputs for cell in exercises)


def test_an_edited_copy_is_never_overwritten(tmp_path, capsys):
    main(["lessons", str(tmp_path)])
    mine, notes = tmp_path / "02_test1.ipynb", tmp_path / "docs" / "files.md"
    edited = read(mine)
    edited.cells[-1].source = "my solution"
    nbformat.write(edited, mine)
    notes.write_text("my notes")
    before = mine.read_bytes()
    assert main(["lessons", str(tmp_path), "--without-answers"]) == 0
    assert (mine.read_bytes(), notes.read_text()) == (before, "my notes")
    assert "02_test1.ipynb" in capsys.readouterr().err
    assert "<details>" not in (tmp_path / "03_test2.ipynb").read_text("utf-8")
