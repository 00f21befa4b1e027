"""Run a notebook through papermill in a scratch folder, and keep what it writes.

A job holds bytes, not paths, and so does its result: it runs alike here and on another machine.
"""

import errno
import json
import logging
import os
import re
import sysconfig
import tempfile
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from rrbf._files.digest import digest
from rrbf._files.writing import remove
from rrbf._tools import edits, kernel
from rrbf._tools.claim import claimed
from rrbf._tools.parameters import Parameter, declared

PACKAGE = Path(__file__).resolve().parents[1]
_FULL = errno.ENOSPC, errno.EDQUOT
ASIDE = "working_folder"  # holds the outputs whose names are taken
_UNLIMITED = 10**8  # seconds, for the limits of papermill that cannot be turned off


class RunError(Exception):
    """A notebook failed or ran out of time. The message is one line."""


class Job(NamedTuple):
    name: str  # of the notebook's file; a Path pickled on Windows cannot be opened on Linux
    folder: str  # where the notebook lies
    source: bytes
    parameters: dict[str, object]
    inputs: dict[str, bytes]  # by path in the scratch folder
    timeout: float | None = None
    threads: int | None = None
    keep_parameters: bool = True
    progress: bool = False
    yielding: bool = False  # whether other runs come first, on a busy processor

    @property
    def failed_name(self) -> str:
        return f"{Path(self.name).stem}.failed.ipynb"


class Result(NamedTuple):
    status: str  # "ok", "failed" or "timeout"
    message: str
    files: dict[str, bytes]
    discarded: tuple[str, ...] = ()  # names of an earlier run's files, which would now mislead


@cache
def package_digest() -> str:
    return digest(PACKAGE)


def execute(
    notebook: Path,
    parameters: dict[str, object],
    folder: Path,
    *,
    timeout: float | None = None,
    threads: int | None = None,
    keep_parameters: bool = True,
) -> list[str]:
    """Run `notebook`, write its outputs and its executed copy into `folder`, and name them.

    A failure raises RunError and adds only NAME.failed.ipynb to `folder`. Without
    `keep_parameters` the copy has no injected cell, so it can stand as the source notebook.
    """
    job = prepare(notebook, parameters)._replace(
        timeout=timeout, threads=threads, keep_parameters=keep_parameters, progress=True
    )
    with claimed(folder, notebook.stem):
        [(_, result)] = locally([job], 1)
        replaced = [(folder / name).resolve() for name in (*result.files, *result.discarded)]
        for path in _input_files(notebook, parameters, declared(notebook)).values():
            if path.resolve() in replaced:
                raise RunError(f"an output would replace the input {path}: use another folder")
        store(job, result, folder)
    if result.status != "ok":
        raise RunError(f"{notebook.name}: {result.message}")
    return list(result.files)


def warnings_in(executed: Path) -> list[str]:
    """The first line of each UserWarning in an executed notebook, such as of rows left out."""
    return list(dict.fromkeys(re.findall(r":\d+: UserWarning: (.*)", _stderr_of(executed))))


def _stderr_of(executed: Path) -> str:
    cells = json.loads(executed.read_bytes())["cells"]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    return "".join("".join(o["text"]) for o in outputs if o.get("name") == "stderr")


def _input_files(
    notebook: Path, parameters: dict[str, object], known: dict[str, Parameter]
) -> dict[str, Path]:
    """The files that the `*_file` parameters name, given or by default."""
    values = {name: p.default for name, p in known.items() if p.literal} | parameters
    files = {}
    for name, value in values.items():
        if name.endswith("_file") and value:
            path = Path(os.path.expanduser(str(value)))
            if name not in parameters and (notebook.parent / path).is_file():
                path = notebook.parent / path  # where Jupyter would look
            if not path.is_file():
                where = "" if path.is_absolute() else f" in {Path.cwd()}"
                raise ValueError(f"{name}: there is no file {str(value)!r}{where}")
            files[name] = path
    return files


def prepare(
    notebook: Path,
    parameters: dict[str, object],
    read: Callable[[Path], bytes] = Path.read_bytes,
    known: dict[str, Parameter] | None = None,
) -> Job:
    """Gather all that a run needs, with its paths made relative to the scratch folder.

    A sweep reads each file once, and passes the notebook's parameters as `known`.
    """
    known = declared(notebook) if known is None else known
    injected, inputs = dict(parameters), {}
    for name, path in _input_files(notebook, parameters, known).items():
        place = f"inputs/{path.name}"
        injected[name] = place = f"inputs/{name}/{path.name}" if place in inputs else place
        inputs[place] = read(path)
    if "output_dir" in known:
        injected["output_dir"] = "output"
    return Job(notebook.name, str(notebook.absolute().parent), read(notebook), injected, inputs)


def store(job: Job, result: Result, folder: Path) -> None:
    """Write a result's files, and keep any edited notebook that they would displace."""
    files = {folder / name: content for name, content in result.files.items()}
    failed = folder / job.failed_name
    edits.replace(files, [folder / job.name, failed] if result.status == "ok" else [failed])
    if result.status == "ok":
        for name in job.failed_name, *set(result.discarded).difference(result.files):
            remove(folder / name)


def locally(jobs: list[Job], at_once: int) -> Generator[tuple[int, Result], None, None]:
    """Yield each job's index and result as it ends. Leaving early kills the kernels."""
    import papermill  # noqa: F401  (slow, so done in the thread that Ctrl-C can stop)

    def run(job: Job) -> Result:
        return Result("failed", "stopped", {}) if stop.is_set() else perform(job, stop.is_set)

    stop = threading.Event()
    pool = ThreadPoolExecutor(at_once)  # these threads only wait: each kernel is a process
    try:
        index = {pool.submit(run, job): i for i, job in enumerate(jobs)}
        while index:
            # On Windows, Ctrl-C cannot interrupt a wait that has no end.
            done, _ = wait(index, timeout=0.2, return_when=FIRST_COMPLETED)
            for future in sorted(done, key=index.__getitem__):
                yield index.pop(future), future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def perform(job: Job, cancelled: Callable[[], bool], root: str | None = None) -> Result:
    """Run one job to its end, its timeout or its cancellation, in a new folder under `root`."""
    try:
        return _perform(job, cancelled, root)
    except OSError as error:  # such as a full disk
        place = root or tempfile.gettempdir()
        return Result("failed", f"cannot work in {place}: {error.strerror or error}", {})


def _perform(job: Job, cancelled: Callable[[], bool], root: str | None) -> Result:
    import papermill

    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # failures are reported below
    deadline = time.monotonic() + (job.timeout or float("inf"))

    def must_stop() -> bool:
        return cancelled() or time.monotonic() > deadline

    with tempfile.TemporaryDirectory(
        prefix="rrbf-", dir=root, ignore_cleanup_errors=True
    ) as temporary:
        scratch = Path(temporary).resolve()
        work, executed = scratch / "work", scratch / "executed.ipynb"
        (work / "output").mkdir(parents=True)
        for name, content in {**job.inputs, "../executed.ipynb": job.source}.items():
            (work / name).parent.mkdir(parents=True, exist_ok=True)
            (work / name).write_bytes(content)
        try:
            notebook = papermill.execute_notebook(
                executed,
                executed,
                job.parameters,
                request_save_on_cell_execute=False,  # a failed run is saved all the same
                kernel_name="python3",
                language="python",
                progress_bar=job.progress and {"leave": False, "disable": None},
                kernel_manager_class=kernel.manager(
                    scratch, job.folder, job.threads, job.yielding, must_stop
                ),
                # The job's timeout is the only one: a loaded machine is slow at these too.
                start_timeout=_UNLIMITED,
                iopub_timeout=_UNLIMITED,
            )
            _check_all_ran(notebook.cells)
        except Exception as error:
            if isinstance(error, OSError) and error.errno in _FULL:
                raise
            status, message, stderr = "failed", one_line(error), ""
            if any(f"[Errno {number}]" in message for number in _FULL):
                message += f" (a run writes under {scratch.parent} first; TMPDIR moves that)"
            if time.monotonic() > deadline:
                status, message = "timeout", f"timed out after {job.timeout:g} s"
            elif message == "CellExecutionError:":  # a failed magic only prints its cause
                printed = re.findall(r"UsageError: .*", _stderr_of(executed))
                message = printed[-1] if printed else message
            elif "Kernel died" in message and not hasattr(error, "ename"):
                stderr = kernel.stderr(scratch)
                message += f"; its stderr says: {kernel.last_words(stderr)[:500]}" if stderr else ""
            files = {job.failed_name: _failed(executed, stderr)}
            return Result(status, _without_paths(message, work), files)
        files = _written(work, job) | {job.name: _stable(executed, job, work)}
        return Result("ok", "", files, kernel.discarded(scratch))


def _check_all_ran(cells: list[Any]) -> None:
    """Papermill takes an exit with status 0 for a success, whatever cells it leaves out."""
    code = [cell for cell in cells if cell.cell_type == "code" and cell.source.strip()]
    for done, cell in enumerate(code[:-1], 1):
        if cell.metadata.papermill.exception:
            raise RunError(
                f"cell [{cell.execution_count}] called exit or quit, "
                f"and left {len(code) - done} of the code cells unrun"
            )


def one_line(error: BaseException) -> str:
    """An error's name and text; for papermill's, those of the notebook's own error."""
    if isinstance(error, RunError):
        return str(error)
    name, text = getattr(error, "ename", type(error).__name__), getattr(error, "evalue", error)
    if hasattr(error, "ename") and name == "FileNotFoundError":
        text = f"{text} (a run sees only the files that its *_file parameters name)"
    return " ".join(re.sub(r"\x1b\[[0-9;]*m", "", f"{name}: {text}").split())[:1000]


def _written(work: Path, job: Job) -> dict[str, bytes]:
    """The files that the notebook wrote, in `output_dir` or in its working folder.

    They share one folder with the executed notebook. One whose name is taken there goes under
    ASIDE instead, by its path in the working folder.
    """
    paths = [path.relative_to(work) for path in sorted(work.rglob("*")) if path.is_file()]
    paths = [path for path in paths if path.as_posix() not in job.inputs]
    files: dict[str, bytes] = {}
    taken = {job.name.casefold(), job.failed_name.casefold(), ASIDE}
    for start in Path("output"), Path():
        mine = [path for path in paths if path.is_relative_to(start)]
        paths = [path for path in paths if not path.is_relative_to(start)]
        for path in mine:
            name = path.relative_to(start)
            if name.parts[0].casefold() in taken:
                name = ASIDE / path
            files[name.as_posix()] = (work / path).read_bytes()
        taken |= {name.partition("/")[0].casefold() for name in files}
    return files


def _without_paths(text: str, work: Path) -> str:
    """Shorten this machine's paths, which warnings and errors quote."""
    for root in (work, sysconfig.get_path("purelib"), sysconfig.get_path("stdlib")):
        text = text.replace(f"{root}{os.sep}", "").replace(str(root), ".")
    text = text.replace(str(PACKAGE), PACKAGE.name)
    return re.sub(re.escape(tempfile.gettempdir()) + r".ipykernel_\d+.\d+\.py", "<cell>", text)


def _failed(executed: Path, stderr: str) -> bytes:
    """The notebook as far as it ran, below what a kernel that died had written to its stderr."""
    notebook = json.loads(executed.read_bytes())
    if stderr:
        cell = {"cell_type": "raw", "metadata": {}, "source": f"The kernel's stderr:\n\n{stderr}"}
        notebook["cells"].insert(0, cell | {"id": "rrbf-stderr"})
    notebook.setdefault("metadata", {})[edits.STAMP] = edits.fingerprint(notebook)
    return json.dumps(notebook, indent=1).encode() + b"\n"


def _stable(executed: Path, job: Job, work: Path) -> bytes:
    """The executed notebook without what varies between equal runs."""
    import nbformat

    notebook = nbformat.read(executed, as_version=4)
    notebook.metadata = nbformat.reads(job.source.decode(), as_version=4).metadata
    if not job.keep_parameters:
        notebook.cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.tags]
    count = 0
    for index, cell in enumerate(notebook.cells):
        if f'"{cell.id}"'.encode() not in job.source:  # drawn at random during the run
            cell.id = f"rrbf-{index}"
        cell.metadata = {
            key: value
            for key, value in cell.metadata.items()
            if key not in ("papermill", "execution") and value != []
        }
        if cell.get("execution_count"):
            cell.execution_count = count = count + 1
            cell.outputs = _stable_outputs(cell.outputs, count, work)
    notebook.metadata.pop(edits.STAMP, None)
    if job.keep_parameters:  # a copy that stands as the source needs none
        notebook.metadata[edits.STAMP] = edits.fingerprint(notebook)
    return (nbformat.writes(notebook) + "\n").encode()


def _stable_outputs(outputs: list[Any], count: int, work: Path) -> list[Any]:
    kept: list[Any] = []
    for output in outputs:
        if "text" in output and kept and kept[-1].get("name") == output.name:
            kept[-1].text += output.text  # timing decides where a stream is cut
        else:
            kept.append(output)
    for output in kept:
        if output.get("name") == "stderr":
            # Only a machine's first run compiles. A progress bar redraws itself after each return.
            output.text = re.sub(r"rrbf: compiling for this machine.*\n", "", output.text)
            output.text = re.sub(r"\r[^\r\n]*\|[^\r\n]*\]\s*?(?=\r|\n|$)\n?", "", output.text)
    kept = [output for output in kept if output.get("text") != ""]
    for output in kept:
        if "execution_count" in output:
            output.execution_count = count
        content = output.get("data", output)
        content.pop("application/vnd.jupyter.widget-view+json", None)  # dead without its kernel
        for key in content:
            if key.startswith("text"):
                content[key] = _without_paths(content[key], work)
    return kept
