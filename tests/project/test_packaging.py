import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).parents[2]
CONFIG = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT = CONFIG["project"]


def test_the_conda_environment_asks_for_what_the_package_does():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    needed = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["lab"]
    needed = [line.split(";")[0] for line in needed if '== "darwin"' not in line]
    needed = [line.replace("matplotlib", "matplotlib-base") for line in needed]
    assert {*conda, *pip["pip"]} == {*needed, "python=3.12", "pip", "."}
    assert "3.12" in SpecifierSet(PROJECT["requires-python"])


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_windows_checkout_has_the_same_bytes(tmp_path):
    files = {"a.py": b"a\nb\n", "a.ipynb": b"{\n}\n", "a.pdf": b"%PDF\r\n1\n"}
    files |= {"a.pickle": b"I1\r\n.\n", "tests/data/windows.csv": b"x,y\r\n1,2\r\n"}
    (tmp_path / "tests/data").mkdir(parents=True)
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    shutil.copy(ROOT / ".gitattributes", tmp_path)
    env = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    for command in "init", "add .", "checkout-index --all --prefix=clone/":
        git = ["git", "-c", "core.autocrlf=true", *command.split()]
        subprocess.run(git, cwd=tmp_path, env=env, check=True, capture_output=True)
    assert {name: (tmp_path / "clone" / name).read_bytes() for name in files} == files


def test_the_constraints_pin_every_requirement_and_hold_nothing_but_versions():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    lines = [line.partition(";")[0] for line in lines if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    pins = dict(line.lower().split("==") for line in lines)
    for group in PROJECT["dependencies"], *PROJECT["optional-dependencies"].values():
        for wanted in map(Requirement, group):
            assert wanted.name == "rrbf" or wanted.marker or pins[wanted.name] in wanted.specifier


def test_an_intel_mac_is_asked_for_a_numba_that_has_a_wheel_for_it():
    mac = {"sys_platform": "darwin", "platform_machine": "x86_64", "python_version": "3.12"}
    lines = (ROOT / "constraints.txt").read_text().splitlines() + PROJECT["dependencies"]
    wanted = [Requirement(line) for line in lines if line.startswith("numba")]
    there = [one.specifier for one in wanted if not one.marker or one.marker.evaluate(mac)]
    assert [all(version in each for each in there) for version in ("0.62.1", "0.63")] == [1, 0]


@pytest.mark.parametrize(
    ("system", "machine", "python", "left_out"),
    [
        ("linux", "x86_64", "3.11", ""),
        ("darwin", "arm64", "3.12", ""),
        ("win32", "AMD64", "3.15", ""),
        ("win32", "ARM64", "3.13", "typst"),
        ("win32", "ARM64", "3.11", "numba typst"),
        ("darwin", "x86_64", "3.14", "numba"),
    ],
)
def test_no_system_is_asked_for_a_package_that_has_no_wheel_for_it(
    system, machine, python, left_out
):
    there = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    wanted = list(map(Requirement, PROJECT["dependencies"]))
    asked = {one.name for one in wanted if not one.marker or one.marker.evaluate(there)}
    assert {one.name for one in wanted} - asked == set(left_out.split())


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(("minor", "pinned"), [(14, True), (15, False)])
def test_make_pins_the_versions_only_where_they_have_wheels(tmp_path, minor, pinned):
    (tmp_path / "sitecustomize.py").write_text(f"import sys\nsys.version_info = (3, {minor})")
    python = f"PYTHON=env PYTHONPATH={tmp_path} {sys.executable}"
    command = ["make", "--dry-run", python, f"VENV={tmp_path / 'venv'}", "reproduce"]
    planned = subprocess.check_output(command, cwd=ROOT, text=True)
    assert ("-c constraints.txt" in planned) == pinned


def test_the_package_declares_its_types():
    assert (ROOT / "rrbf" / "py.typed").is_file()


def test_the_wheel_carries_every_notebook_and_the_reports_source():
    bundled = CONFIG["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    files = [*ROOT.glob("notebooks/[0-9][0-9]_*.ipynb"), *ROOT.glob("paper/*.typ")]
    names = [path.relative_to(ROOT).as_posix() for path in files] + ["benchmarks/results", "docs"]
    assert bundled == {name: f"rrbf/_bundled/{name}" for name in names}


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == PROJECT["version"]


def test_imports_point_down():
    """Each part of the package imports only from parts in earlier groups, or from its own."""
    tiers = [
        "_arguments _drawing _files _formulas _misfit _threads",
        "_interpolator",
        "method _method problems errors results plots",
        "paper",
    ]
    tiers += ["course explore", "_tools"]
    tier = {name: k for k, names in enumerate(tiers) for name in names.split()}
    for path in (ROOT / "rrbf").rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        if parts[1] not in tier or not all(map(str.isidentifier, parts)):
            continue
        code = re.sub(r"if TYPE_CHECKING:\n((    .*)?\n)*", "", path.read_text("utf-8"))
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.ImportFrom):
                start = parts[: -node.level] if node.level else ()
                for alias in node.names:
                    target = [*start, *filter(None, (node.module or "").split(".")), alias.name]
                    if target[0] == "rrbf" and target[1] in tier:
                        assert tier[target[1]] <= tier[parts[1]], path
                        assert {*parts[2:3], *target[2:3]} != {"noise", "jumps"}, path
