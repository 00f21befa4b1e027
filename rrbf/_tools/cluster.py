"""Do a sweep's runs on a Dask cluster."""

import logging
import sys
import threading
import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from rrbf._tools.runner import Job, Result, one_line, package_digest, perform

CONNECT_SECONDS = 10


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`, which says when the runs have no worker."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs the dask extra: pip install distributed") from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # the runs report a loss
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    over = threading.Event()
    with client:
        threading.Thread(target=_watch, args=(client, address, over), daemon=True).start()
        try:
            yield client
        finally:
            over.set()


def _watch(client: Any, address: str, over: threading.Event) -> None:
    """Say so each time the cluster is without workers. More may come, so the sweep waits."""
    from tqdm import tqdm

    before = None
    while not over.is_set():
        with suppress(Exception):  # if the scheduler has gone, the runs report it
            staffed = bool(client.nthreads())
            if not staffed and before is not False:
                news = "the last worker has left; " if before else ""
                tqdm.write(f"rrbf: {news}waiting for a worker to join {address}", file=sys.stderr)
            before = staffed
        over.wait(1)


def results(work: list[Job], client: Any) -> Generator[tuple[int, Result], None, None]:
    """Yield each job's index and result as it ends."""
    from distributed import as_completed

    index = {}
    send = cache(lambda content: client.submit(bytes, content, pure=False))  # each file once
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        for i, job in enumerate(work):
            inputs = {name: send(content) for name, content in job.inputs.items()}
            bare = job._replace(inputs={}, threads=1)  # a worker has a thread for each core
            index[client.submit(_on_worker, bare, inputs, package_digest(), pure=False)] = i
    for future in as_completed(index, loop=client.loop):
        try:
            result = future.result()
        except Exception as error:  # such as a lost worker, or one without rrbf
            result = Result("failed", f"on the cluster: {one_line(error)}", {})
        yield index.pop(future), result


def _on_worker(job: Job, inputs: dict[str, bytes], package: str) -> Result:
    from distributed import Reschedule, get_worker

    if package != package_digest():
        return Result("failed", "the worker has another version of rrbf: update and restart it", {})
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def leaving() -> bool:
        return worker.status.name in ("closing", "closed")

    def unwanted() -> bool:
        # Dask cannot stop a running task, but it marks one whose client has gone.
        return task.state == "cancelled" or leaving()

    result = perform(
        job._replace(inputs=inputs),
        unwanted,
        worker.local_directory,  # Dask clears this folder, even after a worker is killed
    )
    if leaving():
        raise Reschedule
    return result
