"""`rrbf reproduce`: run the notebooks, check the paper's 16 values and build the report."""

import json
import math
import os
import shutil
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from itertools import count
from pathlib import Path

from tqdm import tqdm

from rrbf import paper
from rrbf._files import IN_CHECKOUT, SOURCES
from rrbf._interpolator import precompile_interpolation
from rrbf._interpolator.numerics.runtime import default_threads
from rrbf._tools import edits, report
from rrbf._tools.runner import Job, RunError, locally, prepare, store

# The longest runs beside all the others, and of those the one that shows a drift goes first.
NOTEBOOKS = ("05_claims", "04_convergence", "01_method", "02_test1", "03_test2")
FOLDERS = ("figures", "notebooks", "paper")
TIMEOUT = 3600  # seconds for each notebook


def reproduce(output: Path | None) -> int:
    """Write figures/, notebooks/ and paper/ under `output`, but only once all has succeeded."""
    folder = (output or (SOURCES if IN_CHECKOUT else Path("rrbf-reproduction"))).absolute()
    for name in FOLDERS:
        _check_writable(folder / name)
    print(f"Reproducing the paper into {folder}", flush=True)
    jobs = _jobs()
    with tempfile.TemporaryDirectory(prefix="rrbf-") as temporary:
        scratch = Path(temporary)
        try:
            files, verdict = _make(jobs, scratch)
        except RunError as error:
            kept = tempfile.mkdtemp(prefix="rrbf-failed-")
            shutil.copytree(scratch, kept, dirs_exist_ok=True)
            raise RunError(
                f"{str(error).rstrip('.')}. Nothing was replaced; the run's files are in {kept}"
            ) from None
    _write(files, jobs, folder)
    print(f"Wrote figures/, notebooks/ and paper/replication.pdf in {folder}\n\n{verdict}")
    return 0


def _check_writable(folder: Path) -> None:
    """Refuse now what would otherwise fail after minutes of work."""
    existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise ValueError(f"{existing} is not a folder: give another --output")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise ValueError(f"{existing} cannot be written to: give another --output")


def _jobs() -> list[Job]:
    # Naming the threads also keeps BLAS to one, so that its rounding ignores the core count.
    return [
        prepare(SOURCES / "notebooks" / f"{name}.ipynb", {})._replace(
            timeout=TIMEOUT,
            threads=default_threads(),
            keep_parameters=False,
            progress=name == NOTEBOOKS[0],
        )
        for name in NOTEBOOKS
    ]


def _write(files: dict[str, bytes], jobs: list[Job], folder: Path) -> None:
    """Write the outputs, except over a source notebook that was saved during the run."""
    targets, copies = {folder / name: content for name, content in files.items()}, []
    for job in jobs:
        source, target = Path(job.folder, job.name), folder / "notebooks" / job.name
        if source.resolve() != target.resolve():
            copies.append(target)
        elif not source.exists() or source.read_bytes() != job.source:
            del targets[target]
            print(
                f"rrbf: {target} was changed during the run, and is left as it is; "
                "the figures and the report come from the earlier version",
                file=sys.stderr,
            )
    edits.replace(targets, copies)


def _make(jobs: list[Job], scratch: Path) -> tuple[dict[str, bytes], str]:
    """Every output by its path, and the verdict on the 16 values."""
    start, steps = time.monotonic(), count(1)

    def done(what: str) -> None:
        tqdm.write(
            f"[{next(steps)}/{len(NOTEBOOKS) + 2}] {time.monotonic() - start:3.0f} s  {what}"
        )
        sys.stdout.flush()

    precompile_interpolation()  # or a first run would leave the compiler's notice in the notebooks
    done("compiled")
    with closing(locally(jobs, min(2, default_threads()))) as finished:  # a failure stops the rest
        for index, result in finished:
            notebook = Path(jobs[index].name)
            store(jobs[index], result, scratch)
            if result.status != "ok":
                raise RunError(f"{notebook.name}: {result.message}")
            done(f"ran {notebook.name}")
            if notebook.stem == "04_convergence":
                verdict = _verdict(scratch / "convergence.json")
    files = {"paper/replication.pdf": report.build(scratch)}
    done("built replication.pdf")
    for path in sorted(scratch.rglob("*")):
        if path.is_file():
            home = "notebooks" if path.suffix == ".ipynb" else "figures"
            files[f"{home}/{path.relative_to(scratch).as_posix()}"] = path.read_bytes()
    return files, verdict


def _verdict(results: Path) -> str:
    """The 16 errors beside the published ones. A drifted or missing one raises RunError."""
    entries = json.loads(results.read_bytes())["entries"]
    errors = {(e["problem"], e["n"], e["derivative"]): e["error"] for e in entries}
    lines = ["table  error of      N  published  recomputed  verdict"]
    counts: Counter[str] = Counter()
    for (problem, n, derivative), entry in paper.TABLES.items():
        error = errors.get((problem, n, derivative)) or math.nan
        verdict = paper.verdict(error, entry)
        counts[verdict] += 1
        if verdict == "drifted":
            verdict += f" from {entry.reference:.4e}"
        place = f"{problem[-1]:<6} {('f', 'df/dx')[derivative]:<8} {(n + 1) ** 2:>6}"
        lines.append(f"{place}  {entry.published:9.2e}  {error:10.4e}  {verdict}")

    total, limit = len(paper.TABLES), f"{paper.TOLERANCE:.1%}"
    if counts["drifted"]:
        print("", *lines, "", sep="\n", flush=True)
        raise RunError(f"{counts['drifted']} of the {total} values drifted by more than {limit}.")
    return "\n".join(
        [
            *lines,
            "",
            f"All {total} values are within {limit} of an independent implementation's.",
            f"{counts['agrees']} of {total} agree with the paper to its three digits; "
            "the report explains any that differs.",
        ]
    )
