"""Run every combination of parameter values, here or on a Dask cluster, and resume after a stop."""

import hashlib
import itertools
import json
import math
import re
import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

from rrbf._files.writing import remove, replacing
from rrbf._threads import usable_cores
from rrbf._tools import cluster, summary
from rrbf._tools.beside import code_beside
from rrbf._tools.claim import claimed
from rrbf._tools.parameters import declared, show
from rrbf._tools.runner import Job, Result, locally, package_digest, prepare, store
from rrbf._tools.summary import Row

MOST_RUNS = 10_000  # each starts a kernel, so these take hours at least
RECEIPT = ".finished"  # written last, so a run cut short never counts as finished
Results = Generator[tuple[int, Result], None, None]


def sweep(
    notebook: Path,
    values: dict[str, list[object]],
    output: Path,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
) -> list[Row]:
    """Do the runs that `output` lacks, and write summary.csv and summary.png there."""
    count = math.prod(map(len, values.values()))
    if count > MOST_RUNS:
        raise ValueError(
            f"these values make {count:,} runs, and the limit is {MOST_RUNS:,}: sweep fewer, or "
            "loop over some of them inside the notebook"
        )
    from tqdm import tqdm

    code = code_beside(notebook, output)
    rows, todo = plan(notebook, values, output, code)
    folders = list(todo)
    work = [job._replace(timeout=timeout) for job in todo.values()]
    with claimed(output, "sweep"), _executing(work, jobs, scheduler) as results:
        summary.write_table(rows, output, quiet=True)
        remove(output / summary.PLOT)  # it may show another sweep
        done = len(rows) - len(todo)
        with tqdm(desc=notebook.stem, total=len(rows), initial=done, unit="run") as bar:
            for index, result in results:
                folder = folders[index]
                if code_beside(notebook, output) != code:  # the run may have seen either version
                    result = Result("failed", "a module changed during the sweep: repeat it", {})
                errors = _keep(work[index], result, output / folder)
                for row in rows:
                    if row.folder == folder:
                        row.status, row.message, row.errors = result.status, result.message, errors
                summary.write_table(rows, output, quiet=True)
                if result.status != "ok":
                    bar.write(f"{folder}: {result.message}", file=sys.stderr)
                bar.update()
        summary.write_table(rows, output)
        summary.plot(rows, list(values), output)
    return rows


def plan(
    notebook: Path, values: dict[str, list[object]], output: Path, code: str
) -> tuple[list[Row], dict[str, Job]]:
    """A row for each combination, and the unfinished ones' jobs by folder.

    `code` is the checksum of the modules beside the notebook.
    """
    known = declared(notebook)
    defaults = {name: p.default for name, p in known.items() if name != "output_dir"}
    read = cache(Path.read_bytes)  # the runs share one copy of each file,
    checksum = cache(_checksum)  # and it is hashed once
    cells = ["".join(cell["source"]) for cell in json.loads(read(notebook))["cells"]]
    shared = _checksum(json.dumps([notebook.name, cells, code, package_digest()]).encode())
    rows, todo = [], {}
    for combination in itertools.product(*values.values()):
        given = dict(zip(values, combination, strict=True))
        job = prepare(notebook, dict(sorted(given.items())), read, known)
        row = Row(defaults | given, f"runs/{_name(job, sorted(given), shared, checksum)}")
        errors = _finished(output / row.folder)
        if errors is None:
            todo[row.folder] = job
        else:
            row.status = "ok"
            row.errors = errors
        rows.append(row)
    return rows, todo


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _name(job: Job, given: list[str], shared: str, checksum: Callable[[bytes], str]) -> str:
    """A readable folder name that ends in a hash of all that decides the run's outputs."""
    inputs = {name: checksum(content) for name, content in job.inputs.items()}
    identity = json.dumps([shared, job.parameters, inputs])
    label = "_".join(f"{k}={show(job.parameters[k]).removeprefix('inputs/')}" for k in given)
    label = re.sub(r"[^\w=.+-]+", "_", label, flags=re.ASCII)[:80].strip("_")
    return f"{label or 'defaults'}-{_checksum(identity.encode())[:12]}"


def _keep(job: Job, result: Result, folder: Path) -> dict[str, object]:
    """Store a run, and return the errors that it reports."""
    (folder / RECEIPT).unlink(missing_ok=True)
    store(job, result, folder)
    errors = summary.reported(result.files)
    if result.status == "ok":
        sizes = {name: len(content) for name, content in result.files.items()}
        del sizes[job.name]  # Jupyter saves it again when someone reads it
        with replacing(folder / RECEIPT) as path:
            path.write_text(json.dumps({"sizes": sizes, "errors": errors}))
    return errors


def _finished(folder: Path) -> dict[str, object] | None:
    """A run's errors, if it finished and its files are still whole."""
    with suppress(OSError, ValueError, KeyError):
        receipt = json.loads((folder / RECEIPT).read_bytes())
        whole = all((folder / name).stat().st_size == n for name, n in receipt["sizes"].items())
        if whole and any(folder.glob("*.ipynb")):
            return receipt["errors"]
    return None


@contextmanager
def _executing(work: list[Job], jobs: int, scheduler: str | None) -> Iterator[Results]:
    """Get the processes or the cluster ready, and stop what still runs on leaving."""
    if scheduler and work:
        with (
            cluster.connected(scheduler) as client,
            closing(cluster.results(work, client)) as results,
        ):
            yield results
        return
    cores = usable_cores()
    if jobs > cores:
        print(f"rrbf: running {cores} at a time, one for each core", file=sys.stderr)
    jobs = max(1, min(jobs, cores, len(work)))
    with closing(locally([job._replace(threads=cores // jobs) for job in work], jobs)) as results:
        yield results
