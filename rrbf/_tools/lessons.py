"""`rrbf lessons`: copy the notebooks, and the manual that they link to, for a class."""

import json
import os
import re
import sys
from pathlib import Path

from rrbf._files import SOURCES
from rrbf._files.writing import replacing
from rrbf._tools import edits
from rrbf._tools.claim import check_writable

_LINK = re.compile(r"!?\[([^][]*)\]\((?!\w+:)([\w./-]+\.\w+)\)")
_ANSWER = re.compile(r"<details>.*?</details>", re.DOTALL)


def copy_lessons(folder: Path, answers: bool) -> int:
    """Write the notebooks into `folder` and the manual into its docs/, over no one's work."""
    check_writable(folder)
    if folder.resolve() in (SOURCES, SOURCES / "notebooks"):
        raise ValueError(f"{folder} holds the originals: name another folder")
    notebooks = sorted((SOURCES / "notebooks").glob("[0-9][0-9]_*.ipynb"))
    notebooks = [path for path in notebooks if "." not in path.stem]  # not NAME.edited-1.ipynb
    places = {path: folder / path.name for path in notebooks}
    for page in sorted((SOURCES / "docs").glob("*.*")):
        places[page] = folder / "docs" / page.name

    for source, target in places.items():
        content = source.read_bytes()
        if source in notebooks:
            content = _lesson(source, places, answers)
        elif source.suffix == ".md":
            content = _relinked(content.decode(), source, places).encode()
        if _holds_work(target, content):
            print(
                f"rrbf: {target} differs from a fresh copy, and is left as it is", file=sys.stderr
            )
            continue
        with replacing(target) as partial:
            partial.write_bytes(content)
    print(f"The {len(notebooks)} lessons are in {folder}. Start with {notebooks[0].name}.")
    return 0


def _holds_work(target: Path, fresh: bytes) -> bool:
    if not target.exists():
        return False
    if target.suffix == ".ipynb":
        return edits.is_edited(target.read_bytes(), fresh)
    return target.read_bytes() != fresh


def _lesson(source: Path, places: dict[Path, Path], answers: bool) -> bytes:
    notebook, cells = json.loads(source.read_bytes()), []
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            text = _relinked("".join(cell["source"]), source, places)
            if not answers:
                text = _ANSWER.sub("", text).strip()
            if not text:
                continue
            cell["source"] = text.splitlines(keepends=True)
        elif not answers and "exercise" in cell["metadata"].get("tags", []):
            cell["outputs"], cell["execution_count"] = [], None
        cells.append(cell)
    notebook["cells"] = cells
    notebook["metadata"][edits.STAMP] = edits.fingerprint(notebook)
    return json.dumps(notebook, indent=1, ensure_ascii=False).encode() + b"\n"


def _relinked(text: str, source: Path, places: dict[Path, Path]) -> str:
    """Point each link at the copy of its file. One to a file that is not copied becomes text."""

    def moved(link: re.Match) -> str:
        target = places.get((source.parent / link[2]).resolve())
        if target is None:
            return link[1]
        path = Path(os.path.relpath(target, places[source].parent)).as_posix()
        return link[0].replace(f"]({link[2]})", f"]({path})")

    return _LINK.sub(moved, text)
