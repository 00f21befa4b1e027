"""What a fit imports and compiles, how it shares a process, and how long a stored one lasts."""

import os
import pickle
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import rrbf
from rrbf import _threads
from rrbf._interpolator.storage import compiling, pickling
from rrbf.problems import PROBLEMS, nodes

X = nodes("halton", 14)
F = PROBLEMS["franke"](X)
Q = np.random.default_rng(0).random((50, 2))
PATIENCE = 120  # seconds; only a deadlock uses them up


def run(script, cwd=None, **variables):
    """The words that a fresh interpreter prints."""
    command, env = [sys.executable, "-c", script], os.environ | variables
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=env)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_fit_loads_no_matplotlib_pandas_or_jupyter():
    loaded = run(
        "import sys, rrbf\n"
        "f = rrbf.RRBFInterpolator([0, 1, 2, 3], [0, 1, 4, 9])\n"
        "f(0.5), f.gradient(0.5), repr(f), rrbf.paper.TABLES\n"
        "print(*sys.modules)"
    )
    heavy = {"matplotlib", "pandas", "IPython", "ipykernel", "nbformat", "papermill", "typst"}
    assert "numba" in loaded
    assert not heavy.intersection(loaded)


def test_drawing_a_users_patches_does_not_load_the_paper():
    loaded = run(
        "import sys, rrbf\n"
        "rrbf.plots.patches(rrbf.RRBFInterpolator([0, 1, 2, 3], [0, 1, 4, 9]))\n"
        "print(*sys.modules)",
        MPLBACKEND="agg",
    )
    assert "rrbf.plots" in loaded
    assert "rrbf.paper" not in loaded


def test_precompile_covers_every_kind_of_fit():
    counts = run(
        "import gc, numba.extending, numpy as np, rrbf\n"
        "def count():\n"
        "    found = filter(numba.extending.is_jitted, gc.get_objects())\n"
        "    print(sum(len(function.signatures) for function in found))\n"
        "rrbf.precompile()\n"
        "count()\n"
        "for units in (1,), (1, 1), (1, 30), (1, 2, 3):\n"
        "    x = np.random.default_rng(0).random((400, len(units))) * units\n"
        "    rrbf.RRBFInterpolator(x, np.sin(x[:, 0])).hessian(x, 'standard')\n"
        "    for options in {}, {'noise': 0.01}, {'jumps': True}:\n"
        "        rrbf.RRBFInterpolator(x, x[:, 0] > 0.5, **options).std(x[:40] + 0.001)\n"
        "x = rrbf.problems.nodes('grid', 16)\n"
        "rrbf.paper.interpolator(x, x[:, 0], weights='nearest').gradient(x[::2])\n"
        "count()"
    )
    assert counts[0] == counts[1] != "0"


def test_precompile_leaves_out_no_entry_point():
    waiting = run(
        "import gc, numba.extending, rrbf\n"
        "from rrbf._interpolator.numerics.cache import Cache\n"
        "rrbf.precompile()\n"
        "for function in filter(numba.extending.is_jitted, gc.get_objects()):\n"
        "    if isinstance(function._cache, Cache) and not function.signatures:\n"
        "        print(function.__name__)"
    )
    assert waiting == []


def test_only_rrbfs_own_compilation_is_announced():
    words = run(
        "import sys, numba\n"
        "from rrbf._interpolator.numerics import runtime\n"
        "sys.stderr, runtime.folder = sys.stdout, lambda: None\n"
        "for jit in numba.njit, runtime.entry_point, runtime.entry_point:\n"
        "    print(jit(lambda: 7)())"
    )
    assert words[:3] == ["7", "rrbf:", "compiling"]
    assert words.count("rrbf:") == 1


SMALL_FITS = """
import numpy as np, rrbf
x, q = rrbf.problems.nodes("halton", 7), np.array([[0.3, 0.6], [0.9, 0.1], [9, 9]])
values, found = np.tanh(4 * (x[:, 0] - x[:, 1])), []
for f in rrbf.RRBFInterpolator(x, values), rrbf.paper.interpolator(x, values, 16):
    found += [*f(q), *f.laplacian(q, "standard"), *f.matrix(q, (1, 0)) @ values]
found += [*rrbf.RRBFInterpolator(x[:3], np.zeros(3))(q)]  # nothing to leave out, and no spread
"""


def test_the_engine_gives_the_same_numbers_without_the_compiler():
    compiled = {}
    exec(SMALL_FITS, compiled)
    words = run(SMALL_FITS + "print(*found)", NUMBA_DISABLE_JIT="1", PYTHONWARNINGS="error")
    assert_allclose(np.array(words, float), compiled["found"], rtol=1e-5, atol=1e-7)


class Install:
    """A copy of the package, with a tiny entry point whose callee lies in another subfolder."""

    def __init__(self, root):
        self.root, self.engine, self.home = root, root / "rrbf" / "_interpolator", root / "home"
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(Path(rrbf.__file__).parent, root / "rrbf", ignore=ignore)
        (self.engine / "caller.py").write_text(
            "from .numerics.callee import version\n"
            "from .numerics.runtime import entry_point\n"
            "call = entry_point(lambda: version())\n"
        )
        self.upgrade(1)

    def upgrade(self, version):
        (self.engine / "numerics" / "callee.py").write_text(
            f"from .runtime import compiled\nversion = compiled(lambda: {version})\n"
        )

    def call(self, chosen=""):
        """The version that ran, and whether its code came from the cache."""
        version, hits = run(
            "from rrbf._interpolator.caller import call\nprint(call(), len(call.stats.cache_hits))",
            cwd=self.root,
            HOME=str(self.home),
            XDG_CACHE_HOME=str(self.home / "cache"),
            NUMBA_CACHE_DIR=str(chosen),
            PYTHONDONTWRITEBYTECODE="1",
        )
        return int(version), hits == "1"

    def caches(self):
        """The top folders that hold compiled code."""
        return {path.relative_to(self.root).parts[0] for path in self.root.rglob("*.nbc")}


@pytest.mark.skipif(os.name == "nt", reason="the user's cache folder cannot be redirected")
@pytest.mark.parametrize(
    ("chosen", "blocked", "caches"),
    [
        ("", [], {"rrbf"}),
        ("chosen", [], {"chosen"}),
        ("chosen", ["chosen"], {"rrbf"}),
        ("", ["rrbf/_interpolator/__pycache__"], {"home"}),
        ("", ["rrbf/_interpolator/__pycache__", "home"], set()),
    ],
    ids=["writable", "chosen folder", "read-only chosen folder", "read-only install", "nowhere"],
)
def test_a_change_in_a_subfolder_never_runs_stale_code(tmp_path, chosen, blocked, caches):
    install, chosen = Install(tmp_path), chosen and tmp_path / chosen
    for path in blocked:
        (tmp_path / path).touch()  # a file in a folder's place stops root too, unlike chmod
    assert install.call(chosen) == (1, False)
    assert install.caches() == caches
    if "home" in caches:
        assert install.call(chosen) == (1, True)
    install.upgrade(2)
    assert install.call(chosen) == (2, False)


def test_an_editors_own_file_does_not_make_it_compile_again(tmp_path):
    install = Install(tmp_path)
    assert install.call() == (1, False)
    caller = install.engine / "caller.py"
    (install.engine / ".ipynb_checkpoints").mkdir()
    shutil.copy(caller, install.engine / ".ipynb_checkpoints" / "caller-checkpoint.py")
    (install.engine / ".#caller.py").symlink_to("someone@somewhere.123")
    assert install.call() == (1, True)


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path, kind):
    install = Install(tmp_path)
    install.call()
    for path in tmp_path.rglob(f"*.{kind}"):
        path.write_bytes(path.read_bytes()[:20])
    assert [install.call(), install.call()] == [(1, False), (1, True)]


def test_each_kind_of_processor_has_a_cache_of_its_own():
    script = "from rrbf._interpolator.numerics import cache; print(cache._target())"
    folders = {run(script, NUMBA_CPU_FEATURES=flags)[0] for flags in ("", "+sse2")}
    assert len(folders) == 2
    assert all(numba.__version__ in name for name in folders)


def blas_threads():
    return {found["num_threads"] for found in threadpool_info() if found["user_api"] == "blas"}


def limit_blas(count):
    """From a thread that then ends, since threadpoolctl obeys a single living thread."""
    with ThreadPoolExecutor(1) as pool:
        pool.submit(threadpool_limits, count, "blas").result()


@pytest.fixture
def expected():
    """The result of an undisturbed fit. BLAS gets two threads, so that a limit shows."""
    layers = {i.get("threading_layer") for i in threadpool_info() if i["user_api"] == "blas"}
    if layers != {"pthreads"}:
        pytest.skip("this BLAS has no limit for the whole process")
    before = max(blas_threads())
    limit_blas(2)
    yield rrbf.RRBFInterpolator(X, F)(Q)
    limit_blas(before)


def test_fits_that_overlap_in_two_threads_leave_blas_as_it_was(expected):
    started, first_has_ended = threading.Event(), threading.Event()

    def second():
        with _threads.serial_blas():
            started.set()
            first_has_ended.wait(PATIENCE)
            return rrbf.RRBFInterpolator(X, F)(Q)

    with ThreadPoolExecutor(1) as pool:
        with _threads.serial_blas():
            result = pool.submit(second)
            assert started.wait(PATIENCE)
            assert blas_threads() == {1}
        first_has_ended.set()
        assert_allclose(result.result(), expected, atol=1e-6)
    assert blas_threads() == {2}


def test_after_a_fit_any_thread_can_limit_blas(expected):
    limit_blas(1)
    assert blas_threads() == {1}


def test_the_number_of_threads_can_be_set_from_outside(monkeypatch):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    assert 1 <= _threads.usable_cores() <= os.cpu_count()
    monkeypatch.setenv("NUMBA_NUM_THREADS", "5")
    assert _threads.usable_cores() == 5


def test_of_two_processes_that_need_the_same_code_one_compiles_it(tmp_path):
    install = Install(tmp_path)
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(install.call, ["", ""])) == [(1, False), (1, True)]


def test_what_the_two_processes_compile_is_what_a_first_fit_needs():
    counts = run(
        "import gc, numba.extending, rrbf\n"
        "from rrbf._interpolator.storage import compiling\n"
        "def count():\n"
        "    found = filter(numba.extending.is_jitted, gc.get_objects())\n"
        "    print(sum(len(function.signatures) for function in found))\n"
        "compiling.compile_the_contest(), compiling.compile_the_rest(), count()\n"
        "x = rrbf.problems.nodes('halton', 20)\n"
        "rrbf.RRBFInterpolator(x, x[:, 0]).gradient(x), count()"
    )
    assert counts[0] == counts[1] != "0"


@pytest.mark.parametrize(("program", "started"), [("python3", 1), ("survey-app", 0)])
def test_only_python_itself_is_started_to_compile(program, started, tmp_path, monkeypatch):
    commands = []

    def refuse(command, **_):
        commands.append(command)
        raise PermissionError

    monkeypatch.setattr(compiling, "folder", lambda: tmp_path)
    monkeypatch.setattr(subprocess, "Popen", refuse)
    monkeypatch.setattr(sys, "executable", program)
    compiling.compile_side_by_side.__wrapped__()
    assert len(commands) == started


def test_every_public_name_exists():
    assert all(getattr(rrbf, name) for name in dir(rrbf))
    with pytest.raises(AttributeError, match="no attribute 'Interpolator'"):
        rrbf.Interpolator  # noqa: B018


def stored_with(f, **changes):
    """The pickle of `f`, as another version would have written it."""

    class Stored:
        def __reduce__(self):
            return object.__new__, (type(f),), f.__getstate__() | changes

    return pickle.dumps(Stored())


@pytest.mark.parametrize(
    "build",
    [
        lambda: rrbf.RRBFInterpolator(X, F),
        lambda: rrbf.RRBFInterpolator(X, F + 1j * F**2).component(1),
        lambda: rrbf.RRBFInterpolator(X, np.where(F > 1, np.nan, F), nan_policy="omit"),
        lambda: rrbf.paper.interpolator(X, F, n_patches=16, weights="nearest"),
    ],
    ids=["default", "component", "omitted rows", "paper"],
)
def test_a_pickle_from_another_engine_is_refitted(build):
    f = build()
    loaded = pickle.loads(stored_with(f, engine="another", fit=b"not readable by this engine"))
    assert_array_equal(loaded.gradient(Q), f.gradient(Q))
    assert repr(loaded) == repr(f)


@pytest.mark.parametrize(("seconds", "warnings"), [(0, 1), (np.inf, 0)])
def test_a_slow_refit_advises_saving_again(seconds, warnings, monkeypatch, listen):
    monkeypatch.setattr(pickling, "SLOW_LOAD", seconds)
    with listen() as said:
        loaded = pickle.loads(stored_with(rrbf.RRBFInterpolator(X, F), engine="another"))
        pickle.loads(pickle.dumps(loaded))
    assert ["save it again" in str(one.message) for one in said] == [True] * warnings
    assert all(one.filename == __file__ for one in said)


def test_a_pickle_from_this_engine_is_not_refitted():
    f = rrbf.RRBFInterpolator(X, F)
    assert_array_equal(pickle.loads(stored_with(f, values=0 * F))(Q), f(Q))


def test_a_pickle_in_a_later_format_is_refused():
    f = rrbf.RRBFInterpolator(X, F)
    with pytest.raises(ValueError, match=r"later rrbf.*upgrade"):
        pickle.loads(stored_with(f, format=f.__getstate__()["format"] + 1))


def test_a_stored_pickle_of_format_1_still_opens():
    stored = pickle.loads((Path(__file__).parents[1] / "data" / "format1.pickle").read_bytes())
    assert_array_equal(stored["default"].points, nodes("halton", 7))
    assert stored["default"]([0.4, 0.6]) == pytest.approx(np.sin(0.8) + 0.36j, abs=1e-4)
    assert stored["paper"]([0.4, 0.6]) == pytest.approx(np.sin(0.8), abs=1e-2)
    assert len(stored["paper"].patches) == 16
