"""Install rrbf beside the lowest versions that it allows, and try each of them: make floors."""

import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
READ = """
import gzip, pathlib, rrbf
pathlib.Path("a.csv.gz").write_bytes(gzip.compress("x;y;Höhe\\n0;0;1,5\\n1;2;3\\n".encode("cp1252")))
assert list(rrbf.read_table("a.csv.gz")["Höhe"]) == [1.5, 3]
"""
TYPESET = """
import pathlib, sys
from rrbf._tools import report
assert report.build(pathlib.Path(sys.argv[1])).startswith(b"%PDF")
"""


def floors() -> list[str]:
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    return [line.replace(">=", "==", 1) for line in listed]


if __name__ == "__main__":
    os.environ.pop("PYTHONPATH", None)  # the installed copy must be the one that runs
    with tempfile.TemporaryDirectory() as folder:
        venv.create(Path(folder, "venv"), with_pip=True)
        python = Path(folder, "venv", "Scripts" if sys.platform == "win32" else "bin", "python")
        for arguments in (
            [
                "-m",
                "pip",
                "install",
                "-q",
                "--disable-pip-version-check",
                "--no-compile",
                ROOT,
                *floors(),
            ],
            ["-m", "doctest", ROOT / "README.md"],
            ["-c", READ],
            ["-c", TYPESET, ROOT / "figures"],
            ["-m", "rrbf", "sweep", "test1", "-p", "n", "32", "--output", "sweep"],
            ["-m", "rrbf", "lessons", "lessons"],
        ):
            subprocess.run([python, *arguments], cwd=folder, check=True)
    print("rrbf works with the lowest versions that it allows.")
