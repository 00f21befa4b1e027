"""`rrbf reproduce` with the real runner and Typst, on a notebook that replays stored results."""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
import pytest

from rrbf._tools import reproduce
from rrbf._tools.cli import main
from rrbf._tools.runner import RunError

ROOT = Path(__file__).parents[2]


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """The folder of results that the one notebook, 04_convergence, copies to its output."""
    folder = shutil.copytree(ROOT / "figures", tmp_path / "stored")
    cells = [
        nbformat.v4.new_code_cell('output_dir: str = "output"', metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell(
            f"import shutil\nshutil.copytree({str(folder)!r}, output_dir, dirs_exist_ok=True)"
        ),
    ]
    notebook = tmp_path / "checkout" / "notebooks" / "04_convergence.ipynb"
    notebook.parent.mkdir(parents=True)
    nbformat.write(nbformat.v4.new_notebook(cells=cells), notebook)
    monkeypatch.setattr(reproduce, "SOURCES", tmp_path / "checkout")
    monkeypatch.setattr(reproduce, "NOTEBOOKS", (notebook.stem,))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))  # a failed run keeps its files there
    return folder


@pytest.fixture
def earlier(tmp_path, stored):
    """An output folder that holds an earlier run."""
    folder = tmp_path / "out"
    for name in ("figures/table1.csv", "paper/replication.pdf"):
        (folder / name).parent.mkdir(parents=True)
        (folder / name).write_text("earlier")
    shutil.copytree(reproduce.SOURCES / "notebooks", folder / "notebooks")
    return folder


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*.*")}


def change_entries(folder, change):
    results = json.loads((folder / "convergence.json").read_bytes())
    change(results["entries"])
    (folder / "convergence.json").write_text(json.dumps(results))
    return folder / "convergence.json"


def test_it_runs_the_papers_notebooks_and_the_claims():
    shipped = sorted(path.stem for path in (ROOT / "notebooks").glob("0[1-5]_*.ipynb"))
    assert sorted(reproduce.NOTEBOOKS) == [*shipped, "10_why"]


def test_it_writes_three_folders_and_gives_the_verdict_before_the_report(stored, earlier, capsys):
    (earlier / "figures" / "mine.txt").write_text("mine")
    assert main(["reproduce", "--output", str(earlier)]) == 0
    written = contents(earlier)
    assert written.pop("paper/replication.pdf").startswith(b"%PDF")
    assert b"injected-parameters" not in written.pop("notebooks/04_convergence.ipynb")
    assert written.pop("figures/mine.txt") == b"mine"
    assert written == {f"figures/{name}": content for name, content in contents(stored).items()}
    lines = capsys.readouterr().out.splitlines()
    assert lines[-1].startswith("15 of 16 agree")
    first = [k for k, line in enumerate(lines) if "of 16 agree" in line or "built" in line]
    assert [lines[k].endswith("replication.pdf") for k in first] == [False, True, False]
    [differing] = (line for line in lines if line.endswith("differs"))
    assert differing.split()[:4] == ["2", "f", "1089", "5.02e-02"]


def test_a_rerun_in_the_checkout_changes_nothing(stored):
    assert main(["reproduce"]) == 0
    first = contents(reproduce.SOURCES)
    assert "paper/replication.pdf" in first
    assert main(["reproduce"]) == 0
    assert contents(reproduce.SOURCES) == first


def add_note(path, note):
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.append(nbformat.v4.new_markdown_cell(note))
    nbformat.write(notebook, path)
    return path.read_bytes()


def while_it_runs(monkeypatch, action):
    verdict = reproduce._verdict
    monkeypatch.setattr(reproduce, "_verdict", lambda results: (action(), verdict(results))[1])


def test_each_edit_in_the_output_folder_is_kept_and_named(earlier, capsys, monkeypatch):
    copy, command = earlier / "notebooks/04_convergence.ipynb", ["reproduce", "--output", earlier]
    edited = [add_note(copy, "before the run")]
    assert main(list(map(str, command))) == 0
    while_it_runs(monkeypatch, lambda: edited.append(add_note(copy, "during the run")))
    assert main(list(map(str, command))) == 0
    lines = capsys.readouterr().err.splitlines()
    kept = [Path(line.split("kept as ")[1]) for line in lines if "kept as" in line]
    assert [path.read_bytes() for path in kept] == edited
    assert b"the run" not in copy.read_bytes()


def test_a_notebook_of_the_checkout_keeps_edits_made_before_and_during_the_run(
    stored, capsys, monkeypatch
):
    source, edited = reproduce.SOURCES / "notebooks/04_convergence.ipynb", []
    add_note(source, "before the run")
    assert main(["reproduce"]) == 0
    assert b"before the run" in source.read_bytes()
    while_it_runs(monkeypatch, lambda: edited.append(add_note(source, "during the run")))
    assert main(["reproduce"]) == 0
    assert [path.read_bytes() for path in source.parent.iterdir()] == edited
    assert f"{source} was changed during the run" in capsys.readouterr().err


def test_an_installed_package_writes_under_the_current_folder(stored, monkeypatch, capsys):
    monkeypatch.setattr(reproduce, "IN_CHECKOUT", False)
    monkeypatch.chdir(stored.parent)
    package = contents(reproduce.SOURCES)
    assert main(["reproduce"]) == 0
    assert Path("rrbf-reproduction/paper/replication.pdf").is_file()
    assert "rrbf-reproduction" in capsys.readouterr().out
    assert contents(reproduce.SOURCES) == package


@pytest.mark.parametrize("fault", ["drift", "notebook"])
def test_a_failure_replaces_nothing_and_keeps_the_evidence(stored, earlier, capsys, fault):
    if fault == "drift":
        change_entries(stored, lambda entries: entries[3].update(error=1.002 * entries[3]["error"]))
    else:
        shutil.rmtree(stored)
    before = contents(earlier)
    assert main(["reproduce", "--output", str(earlier)]) == 1
    assert contents(earlier) == before
    [message] = (line for line in capsys.readouterr().err.splitlines() if "replaced" in line)
    cause = {"drift": "1 of the 16", "notebook": "FileNotFoundError"}
    assert cause[fault] in message
    assert list(Path(message.split("files are in ")[1]).glob("04_convergence*.ipynb"))


@pytest.mark.parametrize(
    "change",
    [list.pop, lambda entries: entries[0].update(error=None)],
    ids=["missing", "not finite"],
)
def test_a_value_that_was_not_computed_has_drifted(stored, change):
    with pytest.raises(RunError, match="1 of the 16 values drifted"):
        reproduce._verdict(change_entries(stored, change))


def test_a_later_failure_leaves_the_old_report_and_says_what_is_new(stored, earlier, capsys):
    (stored / "figure1.pdf").unlink()
    assert main(["reproduce", "--output", str(earlier)]) == 1
    assert (earlier / "paper/replication.pdf").read_text() == "earlier"
    assert (earlier / "figures/table1.csv").read_text().startswith("n,N")
    said = capsys.readouterr()
    assert "15 of 16 agree" in said.out
    assert "figure1.pdf" in said.err
    assert "Only Figures 1–2 and Tables 1–2 were replaced" in said.err


def test_an_interrupt_before_the_verdict_replaces_nothing(stored, earlier, monkeypatch):
    def interrupt(results):
        raise KeyboardInterrupt

    monkeypatch.setattr(reproduce, "_verdict", interrupt)
    before = contents(earlier)
    assert main(["reproduce", "--output", str(earlier)]) == 130
    assert contents(earlier) == before


@pytest.mark.parametrize("obstacle", ["out", "out/paper"])
def test_a_file_in_the_way_is_refused_before_anything_runs(tmp_path, capsys, obstacle):
    (tmp_path / obstacle).parent.mkdir(exist_ok=True)
    (tmp_path / obstacle).write_text("mine")
    assert main(["reproduce", "--output", str(tmp_path / "out")]) == 2
    assert capsys.readouterr() == (
        "",
        f"rrbf: {tmp_path / obstacle} is not a folder: give another --output\n",
    )


@pytest.mark.parametrize("package", ["typst", "numba"])
def test_without_a_package_it_gives_all_else_and_says_why(stored, monkeypatch, capsys, package):
    monkeypatch.setitem(sys.modules, package, None)
    if package == "numba":  # this notebook does not exist here, so it must not be run
        monkeypatch.setattr(reproduce, "NOTEBOOKS", (*reproduce.NOTEBOOKS, "05_claims"))
    assert main(["reproduce"]) == 0
    assert (reproduce.SOURCES / "figures" / "table1.csv").is_file()
    assert not (reproduce.SOURCES / "paper" / "replication.pdf").exists()
    [line] = (line for line in capsys.readouterr().out.splitlines() if "PDF" in line)
    assert package in line


def test_an_open_file_stays_and_the_new_one_is_kept_beside_it(stored, earlier, lock, capsys):
    lock("table1.csv", "replication.pdf")
    assert main(["reproduce", "--output", str(earlier)]) == 0
    written, said = contents(earlier), capsys.readouterr().err
    assert written["figures/table1.csv"] == written["paper/replication.pdf"] == b"earlier"
    assert written["figures/table1.rrbf-new-1.csv"] == (stored / "table1.csv").read_bytes()
    assert written["paper/replication.rrbf-new-1.pdf"].startswith(b"%PDF")
    assert said.count("open in another program") == 2

    lock()
    assert main(["reproduce", "--output", str(earlier)]) == 0
    assert not list(earlier.rglob("*rrbf-new*"))
