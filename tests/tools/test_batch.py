"""`rrbf run` and `rrbf sweep`, on tiny notebooks and real kernels."""

import asyncio
import csv
import errno
import json
import os
import pickle
import signal
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbclient
import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from rrbf._files import SOURCES
from rrbf._files.digest import digest
from rrbf._tools import cluster as on_dask
from rrbf._tools import parameters, runner, summary, sweep
from rrbf._tools.beside import code_beside
from rrbf._tools.claim import claimed
from rrbf._tools.cli import main
from rrbf._tools.refresh import refresh
from rrbf._tools.runner import RunError, execute

needs_signals = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
PARAMETERS = """\
n: int = 4  # grid intervals a side
shape: float = 35.0
kernel: Literal["matern2", "matern6"] = "matern6"
sizes: list[int] = [32, 64]
rational: bool = True
label: str = "a # b"  # 100% of the title
data_file: str | None = None
coordinates: list[str] | None = None
plain = 2.5
output_dir: str = "output"
"""
# A run fails if n is 0. If n is 99 it notes its kernel's pid and waits while a gate is closed.
BODY = """\
import json, os, time, warnings
from contextlib import contextmanager
from pathlib import Path
if n == 0:
    raise ValueError("n is\\ntoo small")
if n == 99:
    Path(label, f"{os.getpid()}.pid").touch()
    while not Path(label, "open").exists():
        time.sleep(0.02)
scale = float(Path(data_file).read_text()) if data_file else 1
seen = dict(shape=shape, label=label, sizes=sizes, threads=os.environ.get("NUMBA_NUM_THREADS"))
report = {"summary": {"e0": scale * shape / n**4, "e1": shape / n**3, "e2": None}, **seen}
Path(output_dir, "errors.json").write_text(json.dumps(report))
print(os.getcwd(), flush=True)
print(output_dir)
warnings.warn("careful")
n
"""


def write_notebook(path, body=BODY, cell=PARAMETERS):
    cells = [new_code_cell("from typing import Literal"), new_code_cell(body)]
    if cell:
        cells.insert(1, new_code_cell(cell, metadata={"tags": ["parameters"]}))
    path.parent.mkdir(exist_ok=True)
    nbformat.write(new_notebook(cells=cells), path)
    return path


@pytest.fixture(autouse=True)
def notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    monkeypatch.setattr(parameters, "SOURCES", tmp_path)
    write_notebook(tmp_path / "notebooks/07_explore.ipynb", cell=None)
    return write_notebook(tmp_path / "notebooks/02_tiny.ipynb")


def local_cluster(**options):
    distributed = pytest.importorskip("distributed")
    # Without a dashboard the scheduler would still take port 8787; 0 is any free port.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", scheduler_kwargs=scheduler, **options
    )


@pytest.fixture(scope="module")
def cluster():
    with local_cluster() as local:
        assert local.scheduler.http_server.port != 8787
        yield local.scheduler_address


def rrbf(command, *more):
    return main([*command.split(), *map(str, more)])


def table(folder="out"):
    with Path(folder, "summary.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def snapshot(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def kernels_alive():
    import psutil  # ipykernel needs it too

    def alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return any(alive(int(path.stem)) for path in Path().glob("*.pid"))


@pytest.mark.parametrize(
    ("name", "text", "in_run", "in_sweep"),
    [
        ("shape", "-1e-3", -0.001, [-0.001]),
        ("plain", "3", 3.0, [3.0]),
        ("rational", "False", False, [False]),
        ("sizes", "32,64", [32, 64], [[32, 64]]),
        ("sizes", "[32, 64]", [32, 64], [[32, 64]]),
        ("coordinates", "x [m],007", ["x [m]", "007"], [["x [m]", "007"]]),
        ("coordinates", '["x", "y"]', ["x", "y"], [["x", "y"]]),
        ("coordinates", "None", None, [None]),
        ("label", "1e3,none,1e3", "1e3,none,1e3", ["1e3", "none"]),
        ("label", r"a\,b", r"a\,b", ["a,b"]),
    ],
)
def test_values_take_the_declared_type(notebook, name, text, in_run, in_sweep):
    assert repr(parameters.choose(notebook, [[name, text]], sweep=False)[name]) == repr([in_run])
    assert repr(parameters.choose(notebook, [[name, text]], sweep=True)[name]) == repr(in_sweep)


def test_commas_inside_brackets_do_not_split(notebook):
    chosen = parameters.choose(notebook, [["sizes", "[32,64],[64,128]"]], sweep=True)
    assert chosen == {"sizes": [[32, 64], [64, 128]]}


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("run tny", "give tiny or an .ipynb"),
        ("run explore", "give tiny or an .ipynb"),
        ("run notebooks/07_explore.ipynb", "cell tagged 'parameters'"),
        ("run broken.ipynb", "not a Jupyter notebook"),
        ("run tiny -p shap 3", "it has n, shape, kernel"),
        ("run 02_tiny -p n 3.5", "n must be an integer"),
        ("run tiny -p n 3,4", "n must be an integer"),
        ("run tiny -p shape nan", "finite number"),
        ("run tiny -p n 3 -p n 4", "twice"),
        ("run tiny -p n", "a name and a value"),
        ("run tiny -p output_dir x", "use --output"),
        ("run tiny --timeout 0", "above 0"),
        ("sweep tiny -p kernel matern2,gauss", "one of matern2, matern6; got 'gauss'"),
        ("sweep tiny -p sizes [1,2],[3,x]", "each item an integer"),
        ("sweep tiny -p data_file none,absent.csv", "no file 'absent.csv'"),
        ("sweep tiny --jobs 0", "above 0"),
        ("sweep tiny --scheduler nowhere", "tcp://HOST"),
    ],
)
def test_mistakes_are_refused_in_one_line_before_anything_runs(command, expected, capsys):
    Path("broken.ipynb").write_text("[1]")
    assert rrbf(command, "--output", "out") == 2
    [line] = capsys.readouterr().err.splitlines()
    assert expected in line
    assert not Path("out").exists()


def test_help_lists_the_parameters_of_batch_notebooks(capsys):
    assert rrbf("sweep --help") == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "tiny n = 4 grid intervals a side (an integer)" in text
    assert "label = a # b 100% of the title" in text
    assert "explore" not in text
    assert "output_dir" not in text


def test_run_passes_values_as_they_are_and_a_failure_spares_the_outputs(capfd):
    label = 'é "{n}" \\ $x$\n'
    assert rrbf("run tiny -p shape -1e-3 -p sizes 1,2 --output out -p label", label) == 0
    report = json.loads(Path("out/errors.json").read_text())
    assert (report["shape"], report["sizes"], report["label"]) == (-0.001, [1, 2], label)
    Path("out/notes.txt").write_text("mine")
    before = snapshot("out")
    assert {path.name for path in before} == {"02_tiny.ipynb", "errors.json", "notes.txt"}

    assert rrbf("run tiny -p n 0 --output out") == 1
    said = capfd.readouterr().err.splitlines()
    assert said == ["rrbf: warning: careful", "rrbf: 02_tiny.ipynb: ValueError: n is too small"]
    assert "too small" in Path("out/02_tiny.failed.ipynb").read_text()
    assert before.items() <= snapshot("out").items()


def test_run_replaces_neither_its_notebook_nor_its_input(capsys):
    Path("errors.json").write_text("2")
    before = snapshot(".")
    assert rrbf("run tiny --output notebooks") == 2
    assert rrbf("run tiny -p data_file errors.json --output .") == 1
    assert capsys.readouterr().err.count("would replace") == 2
    assert snapshot(".") == before


def test_executed_notebook_is_stable_and_ignores_user_kernels(notebook, tmp_path, monkeypatch):
    spec = tmp_path / "jupyter/kernels/python3/kernel.json"
    spec.parent.mkdir(parents=True)
    spec.write_text(json.dumps({"argv": ["absent"], "display_name": "x", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    first, second = (Path(folder, notebook.name) for folder in "ab")
    execute(notebook, {}, first.parent, keep_parameters=False)
    execute(first, {}, second.parent, keep_parameters=False)
    assert first.read_bytes() == second.read_bytes()
    cells = nbformat.read(first, as_version=4).cells
    assert [cell.execution_count for cell in cells] == [1, 2, 3]
    stdout, stderr, result = cells[-1].outputs
    assert (stdout.text, result.execution_count) == (".\noutput\n", 3)
    assert stderr.text.startswith("<cell>:")


def test_the_notice_of_compiling_is_not_stored():
    source = "from rrbf._interpolator.numerics import runtime\nruntime._explain_the_wait()"
    execute(cells(source), {}, Path("out"))
    assert nbformat.read("out/cells.ipynb", as_version=4).cells[0].outputs == []


def test_run_repeats_the_notebooks_warnings_once(notebook, capsys):
    source = nbformat.read(notebook, as_version=4)
    source.cells += [new_code_cell("import warnings; warnings.warn('2 rows are left out')")]
    source.cells += [new_code_cell("warnings.warn('2 rows are left out')")]
    nbformat.write(source, notebook)
    assert rrbf("run tiny --output out") == 0
    assert capsys.readouterr().err.count("rrbf: warning: 2 rows are left out\n") == 1


def test_a_dead_kernel_is_a_run_error():
    crash = write_notebook(Path("crash.ipynb"), "import os; os._exit(1)", cell=None)
    with pytest.raises(RunError, match="Kernel died"):
        execute(crash, {}, Path("out"))


def cells(*sources, path="own/cells.ipynb"):
    Path(path).parent.mkdir(exist_ok=True)
    nbformat.write(new_notebook(cells=list(map(new_code_cell, sources))), path)
    return Path(path)


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        (["exit(1)", "1"], "SystemExit: 1"),
        (["exit('no data')"], "SystemExit: no data"),
        (["quit()", "1", "2"], r"cell \[1\] called exit or quit, and left 2 "),
        (["import sys", "sys.exit(0)", "1"], r"cell \[2\] called exit or quit, and left 1 "),
    ],
)
def test_an_exit_that_cuts_the_notebook_short_is_a_failure(sources, message):
    with pytest.raises(RunError, match=message):
        execute(cells(*sources), {}, Path("out"))
    assert os.listdir("out") == ["cells.failed.ipynb"]


def test_a_clean_exit_in_the_last_cell_is_a_success_and_ends_that_cell():
    execute(cells("open('a', 'w').close(); quit(); open('b', 'w').close()", ""), {}, Path("out"))
    assert sorted(os.listdir("out")) == ["a", "cells.ipynb"]


def test_modules_beside_a_notebook_import_but_do_not_hide_the_standard_library():
    source = cells(
        "import colorsys, helper\nhelper.answer, colorsys.ONE_THIRD > 0", path="é/a.ipynb"
    )
    Path("é/helper.py").write_text("answer = 42")
    for name in "signal", "colorsys", "zmq":
        Path(f"é/{name}.py").write_text("raise ImportError('the wrong module')")
    execute(source, {}, Path("out"))
    assert "(42, True)" in Path("out/a.ipynb").read_text()


def test_a_kernel_that_cannot_start_says_why(monkeypatch):
    source = cells("1")
    Path("own/zmq.py").write_text("raise ImportError('a broken installation')")
    monkeypatch.setenv("PYTHONPATH", "own")
    with pytest.raises(RunError, match=r"Kernel died.*ImportError: a broken installation"):
        execute(source, {}, Path("out"))
    failed = nbformat.read("out/cells.failed.ipynb", as_version=4)
    nbformat.validate(failed)
    assert "zmq.py" in failed.cells[0].source


@needs_signals
def test_a_kernel_that_crashes_says_why():
    no_core = "import os, resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0))"
    with pytest.raises(RunError, match=r"Kernel died.*Fatal Python error: Aborted"):
        execute(cells(no_core, "os.abort()"), {}, Path("out"))


def test_output_that_arrives_late_is_waited_for(monkeypatch):
    receive = nbclient.NotebookClient._async_poll_output_msg

    async def late(*arguments):
        await asyncio.sleep(5)  # nbclient gives up after 4 s by default
        await receive(*arguments)

    monkeypatch.setattr(nbclient.NotebookClient, "_async_poll_output_msg", late)
    execute(cells("print(6 * 7)"), {}, Path("out"))
    assert nbformat.read("out/cells.ipynb", as_version=4).cells[0].outputs[0].text == "42\n"


def edit(path, old, new):
    Path(path).write_text(Path(path).read_text().replace(old, new))
    return Path(path).read_bytes()


def test_run_keeps_an_edited_copy_and_no_other(notebook, capsys):
    assert rrbf("run tiny -p n 0 --output out") == 1
    assert rrbf("run tiny -p n 2 --output out") == 0
    edit(notebook, "careful", "take care")
    assert rrbf("run tiny -p n 3 --output out") == 0
    assert sorted(os.listdir("out")) == ["02_tiny.ipynb", "errors.json"]

    assert rrbf("run tiny -p n 0 --output out") == 1
    edited = {
        "02_tiny.edited-1.ipynb": edit("out/02_tiny.ipynb", "n = 3", "n = 5"),
        "02_tiny.failed.edited-1.ipynb": edit("out/02_tiny.failed.ipynb", "n == 0", "n < 0"),
    }
    assert rrbf("run tiny -p n 3 --output out") == 0
    said = capsys.readouterr().err
    for name, content in edited.items():
        assert Path("out", name).read_bytes() == content
        assert f"kept as {Path('out', name)}" in said


def test_refresh_stores_outputs_unless_the_notebook_is_edited_meanwhile():
    source = cells("6 * 7")
    refresh(source)
    assert nbformat.read(source, as_version=4).cells[0].outputs[0].data["text/plain"] == "42"
    cells(f"import pathlib; pathlib.Path({str(source.absolute())!r}).write_text('edited')")
    with pytest.raises(RunError, match="changed while it ran"):
        refresh(source)
    assert source.read_text() == "edited"


def test_a_job_holds_nothing_that_depends_on_the_system(notebook):
    Path("scale.txt").write_text("3")
    job = runner.prepare(notebook, {"data_file": "scale.txt"})
    assert b"PosixPath" not in pickle.dumps(job)
    assert b"WindowsPath" not in pickle.dumps(job)


def test_only_a_change_of_code_changes_the_hash_of_the_source(tmp_path):
    def after(source):
        Path("module.py").write_bytes(source)
        return digest(tmp_path)

    first = after(b'def f():\n    """One."""\n    return "#a"\n')
    Path(".ipynb_checkpoints").mkdir()
    Path(".ipynb_checkpoints/module-checkpoint.py").write_text("old")
    Path(".#module.py").symlink_to("someone@somewhere.123")  # as Emacs makes it
    assert after(b'def f():\r\n    """One."""\r\n    return "#a"\r\n') == first
    assert after(b'def f():\n    """One."""\n    return "#b"\n') != first


def test_a_folder_that_cannot_be_written_is_refused_before_the_run(tmp_path, capsys):
    Path("file").touch()
    for command in "run", "sweep":
        assert rrbf(f"{command} tiny -p n 99 --output file/out -p label", tmp_path) == 2
    assert capsys.readouterr().err.count("file is not a folder") == 2
    assert not list(Path().glob("*.pid"))


@pytest.mark.parametrize(("command", "results"), [("run", "02_tiny"), ("sweep", "sweep")])
def test_two_commands_do_not_write_the_same_results_at_once(command, results, capsys):
    with claimed(Path("out"), results):
        assert rrbf(f"{command} tiny --output out") == 2
    assert "another rrbf command is writing the same results" in capsys.readouterr().err
    with claimed(Path("out"), "other"):
        assert rrbf(f"{command} tiny --output out") == 0
    assert "another command is writing to out too" in capsys.readouterr().err
    assert not list(Path("out").glob(".*"))


def test_a_relative_cache_folder_stays_where_the_command_was_typed(monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", "cache")
    execute(cells("import os; os.mkdir(os.environ['NUMBA_CACHE_DIR'])"), {}, Path("out"))
    assert Path("cache").is_dir()


def test_a_withdrawn_output_goes_and_other_files_stay():
    Path("out").mkdir()
    for name in "stale.png", "mine.png":
        Path("out", name).touch()
    source = "from pathlib import Path\nfrom rrbf._files.writing import discard"
    execute(cells(source, "discard(Path('stale.png'))"), {}, Path("out"))
    assert sorted(os.listdir("out")) == ["cells.ipynb", "mine.png"]


@pytest.mark.parametrize("typed", ["matern6,max(1 - r,0)^4", r"matern6,max(1 - r\,0)^4"])
def test_a_comma_within_a_formula_does_not_split_a_sweep(typed):
    chosen = parameters.choose(
        SOURCES / "notebooks/02_test1.ipynb", [["kernel", typed]], sweep=True
    )
    assert chosen == {"kernel": ["matern6", "max(1 - r,0)^4"]}


def test_one_job_two_jobs_and_dask_give_the_same_summary(cluster):
    Path("scale.txt").write_text("3")
    command = "sweep tiny -p n 0,2 -p shape 2 -p data_file scale.txt --output"
    ways = {"one": [], "two": ["--jobs", 2], "dask": ["--scheduler", cluster]}
    for folder, options in ways.items():
        assert rrbf(command, folder, *options) == 1
    assert len({Path(folder, "summary.csv").read_bytes() for folder in ways}) == 1
    rows = table("dask")
    assert [(row["n"], row["shape"], row["status"], row["e0"], row["e2"]) for row in rows] == [
        ("0", "2.0", "failed", "", ""),
        ("2", "2.0", "ok", "0.375", ""),
    ]
    assert rows[0]["message"] == "ValueError: n is too small"
    runs = [Path(folder, rows[-1]["folder"]) for folder in ways]
    assert len({(run / "02_tiny.ipynb").read_bytes() for run in runs}) == 1
    threads = [json.loads((run / "errors.json").read_text())["threads"] for run in runs]
    assert threads == ["2", "1", "1"]
    assert Path("dask/summary.png").read_bytes().startswith(b"\x89PNG")


def test_a_timeout_kills_one_run_and_the_others_go_on(tmp_path):
    assert rrbf("sweep tiny -p n 99,2 --jobs 2 --timeout 5 --output out -p label", tmp_path) == 1
    assert [row["status"] for row in table()] == ["timeout", "ok"]
    assert not kernels_alive()


def stop_midway(words, stop):
    """Start the command, signal it once a run waits at the gate, and give its exit status."""
    inherited = signal.SIGINT, signal.SIGHUP  # `pytest &` and nohup ignore them
    with subprocess.Popen(
        [sys.executable, "-m", "rrbf", *words],
        stderr=subprocess.PIPE,
        env=os.environ | {"TMPDIR": os.getcwd()},  # a kill leaves the scratch folder behind
        preexec_fn=lambda: [signal.signal(n, signal.SIG_DFL) for n in inherited],
    ) as process:
        try:
            wait_until(kernels_alive)
            process.send_signal(stop)
            assert b"Traceback" not in process.communicate(timeout=10)[1]
            wait_until(lambda: not kernels_alive())
        finally:
            process.kill()
            Path("open").touch()
    return process.returncode


@needs_signals
@pytest.mark.parametrize("dask", [False, True])
def test_ctrl_c_leaves_no_kernel(notebook, tmp_path, request, dask):
    words = ["sweep", notebook, "-p", "n", "99", "-p", "label", tmp_path, "--output", "out"]
    words += ["--scheduler", request.getfixturevalue("cluster")] if dask else []
    assert stop_midway(words, signal.SIGINT) == 130
    assert table()[0]["status"] == "pending"


@needs_signals
@pytest.mark.parametrize(("command", "name"), [("sweep", "SIGTERM"), ("run", "SIGHUP")])
def test_a_signal_to_end_leaves_no_temporary_folder(notebook, tmp_path, command, name):
    words = [command, notebook, "-p", "n", "99", "-p", "label", tmp_path, "--output", "out"]
    assert stop_midway(words, signal.Signals[name]) == 128 + signal.Signals[name]
    assert not list(tmp_path.glob("rrbf-*"))


def test_a_sweep_says_that_the_last_worker_has_left_and_ends_on_the_next(tmp_path, capsys):
    said = []

    def has_scratch_folder():  # unlike a glob, a walk passes over a folder that has just gone
        return any(Path(path).name.startswith("rrbf-") for path, *_ in os.walk(tmp_path / "dask"))

    def told():
        said.append(capsys.readouterr().err)
        return "the last worker has left; waiting" in "".join(said)

    with ThreadPoolExecutor(1) as pool, local_cluster(local_directory=tmp_path / "dask") as local:
        command = "sweep tiny -p n 99 --output out -p label"
        status = pool.submit(rrbf, command, tmp_path, "--scheduler", local.scheduler_address)
        wait_until(kernels_alive)
        assert has_scratch_folder()
        local.scale(0)
        wait_until(told)
        wait_until(lambda: not kernels_alive() and not has_scratch_folder())
        Path("open").touch()
        local.scale(1)
        assert status.result(timeout=120) == 0
    assert "".join(said).count("waiting for a worker") == 1


@needs_signals
def test_a_killed_sweep_resumes_without_touching_finished_runs(notebook, tmp_path):
    words = ["sweep", notebook, "-p", "n", "2,99", "-p", "label", tmp_path, "--output", "out"]
    assert stop_midway(words, signal.SIGKILL) == -signal.SIGKILL
    assert [row["status"] for row in table()] == ["ok", "pending"]
    finished = snapshot("out/runs")
    assert rrbf("", *words) == 0
    assert [row["status"] for row in table()] == ["ok", "ok"]
    assert finished.items() < snapshot("out/runs").items()


def test_a_run_is_reused_only_if_nothing_that_decides_it_has_changed(notebook, monkeypatch):
    def reused(n=2):
        return not sweep.plan(
            notebook,
            {"data_file": ["scale.txt"], "n": [n]},
            Path("out"),
            code_beside(notebook, Path("out")),
        )[1]

    Path("scale.txt").write_text("3")
    assert rrbf("sweep tiny -p n 2 -p data_file scale.txt --output out") == 0
    assert reused()
    assert not reused(n=3)
    for path, old, new in [
        (Path("scale.txt"), "3", "4"),
        (notebook, "n**3", "n**2"),
        (Path("out", table()[0]["folder"], "errors.json"), "summary", ""),
    ]:
        text = path.read_text()
        path.write_text(text.replace(old, new))
        assert not reused()
        path.write_text(text)
        assert reused()
    monkeypatch.setattr(sweep, "package_digest", lambda: "edited")
    assert not reused()


def test_a_worker_with_other_source_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(on_dask, "package_digest", lambda: "edited")
    assert rrbf("sweep tiny --output out --scheduler", cluster) == 1
    assert "another version of rrbf" in table()[0]["message"]


def test_an_unreachable_scheduler_or_missing_dask_is_one_line(monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr(on_dask, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        command = f"sweep tiny --output out --scheduler tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert rrbf(command) == 2
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert rrbf(command) == 2
    unreachable, missing = capsys.readouterr().err.splitlines()
    assert "cannot reach" in unreachable
    assert "dask extra" in missing


def test_text_stays_text_in_the_table_and_the_plot():
    rows = [
        summary.Row({"label": label, "c": c}, "f", "ok", errors={"$\\e$": 10.0**c, "c": 0})
        for label in ("=1+1", "$\\nonsense$")
        for c in (-1, -3)
    ]
    summary.write_table(rows, Path("out"))
    summary.plot(rows, ["label", "c"], Path("out"))
    assert [table()[0][key] for key in ("label", "c", "run_c")] == ["'=1+1", "-1", "0"]
    assert Path("out/summary.png").exists()


@pytest.mark.parametrize(
    "name", ["idea.py", "ideas/__init__.py", "ideas/table.txt", "src/more/idea.py"]
)
def test_a_change_beside_the_notebook_makes_new_runs(notebook, name):
    def folders():
        code = code_beside(notebook, notebook.parent / "out")
        return list(sweep.plan(notebook, {"n": [1, 2]}, Path("out"), code)[1])

    def write(name, text):
        (notebook.parent / name).parent.mkdir(parents=True, exist_ok=True)
        (notebook.parent / name).write_text(text)

    write("ideas/__init__.py", "")
    write(name, "e = 1")
    before = folders()
    for unrelated in "notes.txt", "out/runs/a.py", "env/pyvenv.cfg", "env/b.py":
        write(unrelated, "x")
    assert folders() == before
    write(name, "e = 2")
    assert not set(folders()) & set(before)


def test_a_sweep_reports_the_numbers_of_an_edited_module():
    body = "import idea, json; json.dump({'summary': {'e0': idea.e}}, open('r.json', 'w'))"
    write_notebook(Path("own/a.ipynb"), body)
    for error in "0.5", "0.125":
        Path("own/idea.py").write_text(f"e = {error}")
        assert rrbf("sweep own/a.ipynb --output out") == 0
        assert table()[0]["e0"] == error


def test_outputs_of_one_name_are_all_kept():
    names = "r.txt", "output/r.txt", "output/cells.ipynb"
    execute(cells(*(f"open({name!r}, 'w').write({name!r})" for name in names)), {}, Path("out"))
    for name in names:
        place = "r.txt" if name == "output/r.txt" else f"working_folder/{name}"
        assert Path("out", place).read_text() == name
    nbformat.read("out/cells.ipynb", as_version=4)


@pytest.mark.parametrize("after", [[], ["1"]])
def test_a_failed_magic_is_named(after):
    with pytest.raises(RunError, match="nosuchmagic"):
        execute(cells("%nosuchmagic 1", *after), {}, Path("out"))


@pytest.mark.parametrize("place", ["out", "rrbf-"], ids=["the output", "the scratch folder"])
def test_a_full_disk_is_named_with_its_path(place, monkeypatch, capsys):
    write = Path.write_bytes

    def full(path, content):
        if any(part.startswith(place) for part in path.parts):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", full)
    assert rrbf("run tiny --output out") == 1
    said = capsys.readouterr().err
    assert "No space left" in said
    assert (f"out{os.sep}" if place == "out" else tempfile.gettempdir()) in said


def test_a_huge_sweep_is_refused_before_it_is_planned(capsys):
    thousand = ",".join(map(str, range(1000)))
    assert rrbf(f"sweep tiny -p n {thousand} -p shape {thousand} --output out") == 2
    assert "1,000,000 runs, and the limit is 10,000" in capsys.readouterr().err


@pytest.mark.parametrize("sizes", [[8], [8, 16]])
def test_seeds_are_repeats_in_the_plot_and_never_its_axis(sizes, monkeypatch):
    drawn = []
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig", lambda f, path, **_: (drawn.append(f), path.touch())
    )
    rows = [
        summary.Row({"n": n, "seed": seed}, "f", "ok", errors={"e0": seed**2 / n})
        for n in sizes
        for seed in (1, 2, 3)
    ]
    summary.plot(rows, ["seed", "n"] if sizes[1:] else ["seed"], Path("out"))
    [panel] = drawn[0].axes
    assert panel.get_xlabel() != "seed"
    assert list(panel.lines[0].get_ydata()) == [4 / n for n in sizes]
    assert panel.collections[0].get_segments()[0][:, 1].tolist() == [1 / 8, 9 / 8]
