"""Replace a run's earlier files without losing what someone has typed into its notebooks."""

import hashlib
import json
import shutil
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import Any

from rrbf._files.writing import replacing

STAMP = "rrbf_cells"  # in an executed copy's metadata: its fingerprint when it was written


def fingerprint(notebook: dict[str, Any]) -> str:
    """A hash of what a person writes in a notebook. Running and saving it changes nothing."""
    written = [
        (cell["cell_type"], text, cell["metadata"].get("tags") or [], cell.get("attachments") or {})
        for cell in notebook["cells"]
        if (text := "".join(cell["source"]))
    ]
    return hashlib.sha256(json.dumps(written, sort_keys=True).encode()).hexdigest()[:16]


def replace(files: dict[Path, bytes], notebooks: Iterable[Path]) -> None:
    """Write `files`, and keep a copy of each of `notebooks` that holds an edit.

    No file replaces an older one until all are on disk.
    """
    with ExitStack() as stack:
        for path, content in files.items():
            stack.enter_context(replacing(path)).write_bytes(content)
        for path in notebooks:
            if path.is_file() and is_edited(path.read_bytes(), files.get(path)):
                _set_aside(path)


def is_edited(old: bytes, new: bytes | None) -> bool:
    """Whether `old` has cells that are neither as a run wrote them nor as they are in `new`."""
    try:
        notebook = json.loads(old)
        harmless = [notebook["metadata"].get(STAMP), new and fingerprint(json.loads(new))]
        return fingerprint(notebook) not in harmless
    except (ValueError, KeyError, TypeError, AttributeError):  # such as a merge left half done
        return True


def _set_aside(path: Path) -> None:
    from tqdm import tqdm

    names = (path.with_name(f"{path.stem}.edited-{k}.ipynb") for k in count(1))
    kept = next(name for name in names if not name.exists())
    shutil.copy2(path, kept)
    tqdm.write(f"rrbf: {path.name} had cells of its own, so it is kept as {kept}", file=sys.stderr)
