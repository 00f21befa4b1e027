"""`rrbf reproduce`: run the notebooks, check the paper's 16 values and build the report."""

import json
import math
import shutil
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Generator
from contextlib import closing
from importlib import import_module
from itertools import count
from pathlib import Path

from tqdm import tqdm

from rrbf._files import IN_CHECKOUT, SOURCES
from rrbf._threads import usable_cores
from rrbf._tools import edits, report
from rrbf._tools.claim import check_writable, claimed
from rrbf._tools.runner import Job, RunError, locally, one_line, prepare, store

# The paper's own results come first. The tables lead, so that a drifted error stops the run early.
PAPERS = ("04_convergence", "03_test2", "02_test1")
LONGEST = "05_claims"  # those after it fill the time in which it uses only one core
NOTEBOOKS = (*PAPERS, LONGEST, "10_why", "01_method")
FOLDERS = ("figures", "notebooks", "paper")
TIMEOUT = 3600  # seconds for each notebook


def reproduce(output: Path | None) -> int:
    """Write figures/, notebooks/ and paper/ under `output`, in two all-or-nothing stages."""
    folder = (output or (SOURCES if IN_CHECKOUT else Path("rrbf-reproduction"))).absolute()
    for name in FOLDERS:
        check_writable(folder / name)
    lacking = {name: why for name in ("numba", "typst") if (why := _why_not(name))}
    jobs, kept = _jobs("numba" not in lacking), "Nothing was replaced"
    with claimed(folder, "reproduce"), tempfile.TemporaryDirectory(prefix="rrbf-") as temporary:
        print(f"Reproducing the paper into {folder}", flush=True)
        scratch = Path(temporary)
        try:
            with closing(_stages(jobs, scratch, typeset=not lacking)) as stages:
                files, verdict = next(stages)
                _write(files, jobs, folder)
                kept = "Only Figures 1–2 and Tables 1–2 were replaced"
                tqdm.write(
                    f"Wrote Figures 1–2 and Tables 1–2 in {folder / 'figures'}\n\n{verdict}\n"
                )
                sys.stdout.flush()
                _write(next(stages)[0], jobs, folder)
        except RunError as error:
            evidence = tempfile.mkdtemp(prefix="rrbf-failed-")
            shutil.copytree(scratch, evidence, dirs_exist_ok=True)
            raise RunError(
                f"{str(error).rstrip('.')}. {kept}; the run's files are in {evidence}"
            ) from None
    if lacking:
        print(f"Wrote figures/ and notebooks/ in {folder}")
        left_out = (
            f"{LONGEST} was not run, and no PDF was made"
            if "numba" in lacking
            else "No PDF was made"
        )
        print(f"{left_out}, because {' and '.join(lacking.values())}.")
    else:
        print(f"Wrote figures/, notebooks/ and paper/replication.pdf in {folder}")
    print(verdict.splitlines()[-1])
    return 0


def _why_not(package: str) -> str | None:
    """Why a package cannot be used, as on a system for which it has no build."""
    try:
        import_module(package)
    except (ImportError, OSError) as error:
        return f"{package} cannot be loaded here ({one_line(error)[:120]})"
    return None


def _jobs(compiled: bool) -> list[Job]:
    # Naming the threads also keeps BLAS to one, so that its rounding ignores the core count.
    return [
        prepare(SOURCES / "notebooks" / f"{name}.ipynb", {})._replace(
            timeout=TIMEOUT,
            threads=usable_cores(),
            keep_parameters=False,
            progress=name == LONGEST,
            yielding=name not in (*PAPERS, LONGEST),
        )
        for name in NOTEBOOKS
        if compiled or name != LONGEST
    ]


def _write(files: dict[str, bytes], jobs: list[Job], folder: Path) -> None:
    """Write the outputs, except over a source notebook that was saved during the run."""
    targets, copies = {folder / name: content for name, content in files.items()}, []
    for job in jobs:
        source, target = Path(job.folder, job.name), folder / "notebooks" / job.name
        if target not in targets:
            continue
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


def _stages(
    jobs: list[Job], scratch: Path, typeset: bool
) -> Generator[tuple[dict[str, bytes], str], None, None]:
    """Yield the paper's own outputs by path, and then the others; each time with the verdict."""
    start, steps = time.monotonic(), count(1)
    waiting = {job.name for job in jobs if Path(job.name).stem in PAPERS}
    papers: dict[str, bytes] = {}
    others: dict[str, bytes] = {}

    def done(what: str) -> None:
        tqdm.write(
            f"[{next(steps)}/{len(jobs) + typeset}] {time.monotonic() - start:3.0f} s  {what}"
        )
        sys.stdout.flush()

    with closing(locally(jobs, min(2, usable_cores()))) as finished:  # a failure stops all
        for index, result in finished:
            name = jobs[index].name
            store(jobs[index], result, scratch)
            if result.status != "ok":
                raise RunError(f"{name}: {result.message}")
            done(f"ran {name}")
            stage = papers if name in waiting else others
            for file, content in result.files.items():
                home = "notebooks" if file.endswith(".ipynb") else "figures"
                stage[f"{home}/{file}"] = content
            if Path(name).stem == "04_convergence":
                verdict = _verdict(scratch / "convergence.json")
            if waiting == {name}:
                yield papers, verdict
            waiting.discard(name)
    if typeset:
        others["paper/replication.pdf"] = report.build(scratch)
        done("built replication.pdf")
    yield others, verdict


def _verdict(results: Path) -> str:
    """The 16 errors beside the published ones. A drifted or missing one raises RunError."""
    from rrbf import paper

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
