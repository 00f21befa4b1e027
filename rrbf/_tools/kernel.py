"""The Jupyter kernel of one run: its environment, its start, its end, and why it died."""

import asyncio
import os
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rrbf._files import IN_CHECKOUT, SOURCES
from rrbf._files.writing import DISCARDED

_BLAS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_LOG, _DISCARDED = "kernel.log", "discarded.txt"
# These name a place, which must not move when the kernel starts in its scratch folder.
_PLACES = "NUMBA_CACHE_DIR", "MPLCONFIGDIR", "XDG_CACHE_HOME", "PYTHONPYCACHEPREFIX", "TMPDIR"

# Runs in the kernel before the first cell.
_STARTUP = """\
def _prepare(folder, log, yielding):
    import faulthandler, os, sys

    if yielding and hasattr(os, "nice"):
        os.nice(10)
    # As in Jupyter, modules beside the notebook come after the standard library.
    sys.path.insert(sys.path.index("") if "" in sys.path else len(sys.path), folder)
    # IPython's exit() and quit() let the cell go on, and take a status for "keep the kernel".
    shell = get_ipython()
    shell.ask_exit = lambda: sys.exit(shell.keepkernel_on_exit or 0)
    # The kernel's stderr passes through one of its threads, which a crash takes with it.
    faulthandler.enable(open(log, "a"), all_threads=False)


_prepare({folder!a}, {log!a}, {yielding})
del _prepare
"""


def manager(
    scratch: Path, folder: str, threads: int | None, yielding: bool, must_stop: Callable[[], bool]
) -> type:
    """A manager of this interpreter's kernel, which kills it once `must_stop()`.

    The kernel works in `scratch`/work, and can import the modules in `folder`. A `yielding` one
    takes only the processor time that others leave.
    """
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager

    startup = scratch / "profile_default" / "startup" / "rrbf.py"
    startup.parent.mkdir(parents=True)
    startup.write_text(_STARTUP.format(folder=folder, log=str(scratch / _LOG), yielding=yielding))

    class Kernel(AsyncKernelManager):
        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])  # only the built-in one
            self.connection_file = str(scratch / "kernel.json")
            # Kernels that start together race for TCP ports. A socket's path must be short.
            if os.name == "posix" and len(bytes(scratch)) < 90:
                self.transport, self.ip = "ipc", str(scratch / "ipc")
            with (scratch / _LOG).open("ab") as log:
                options |= {"stdout": subprocess.DEVNULL, "stderr": log}
                await super().start_kernel(
                    cwd=str(scratch / "work"), env=_environment(scratch, threads), **options
                )
            self.watchdog = asyncio.create_task(self.watch())

        async def watch(self) -> None:
            while not must_stop():
                await asyncio.sleep(0.05)
            if self.provisioner:
                await self.provisioner.kill()

        async def cleanup_resources(self, restart: bool = False) -> None:  # type: ignore[override]
            self.watchdog.cancel()
            await super().cleanup_resources(restart)

    return Kernel


def _environment(scratch: Path, threads: int | None) -> dict[str, str]:
    # A user's backend or IPython start-up files would change the outputs.
    env = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    imports = env.get("PYTHONPATH", "").split(os.pathsep)
    if IN_CHECKOUT:  # the run must use this very code, whether or not it is the installed one
        imports.append(str(SOURCES))
    env["PYTHONPATH"] = os.pathsep.join(os.path.abspath(path) for path in imports if path)
    env |= {name: os.path.abspath(env[name]) for name in _PLACES if env.get(name)}
    env |= {"IPYTHONDIR": str(scratch), "PYTHONHASHSEED": "0", DISCARDED: str(scratch / _DISCARDED)}
    # glibc would give freed memory back to the system after each fit, only to ask for it again.
    env = {"MALLOC_TOP_PAD_": "100000000", "MALLOC_MMAP_THRESHOLD_": "30000000"} | env
    if threads:  # BLAS always gets one, as its rounding depends on the count
        env |= dict.fromkeys(_BLAS, "1") | {"NUMBA_NUM_THREADS": str(threads)}
    return env


def discarded(scratch: Path) -> tuple[str, ...]:
    """The names of the outputs that the notebook has withdrawn."""
    listing = scratch / _DISCARDED
    return tuple(listing.read_text("utf-8").splitlines()) if listing.exists() else ()


def stderr(scratch: Path) -> str:
    """The end of what the kernel wrote to its stderr."""
    log = scratch / _LOG
    return log.read_bytes()[-20_000:].decode(errors="replace").strip() if log.exists() else ""


def last_words(text: str) -> str:
    """The line of a dead kernel's stderr that is most likely to give the cause."""
    lines = text.splitlines()
    return next((line for line in lines if line.startswith("Fatal Python error")), lines[-1])
