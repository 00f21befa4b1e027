"""Typeset the replication report from the notebooks' results and the recorded benchmarks."""

import shutil
import tempfile
from pathlib import Path

from rrbf._files import SOURCES
from rrbf._tools.runner import RunError, one_line


def build(figures: Path) -> bytes:
    """The PDF for the results in the folder `figures`. Equal results give equal bytes."""
    import typst

    with tempfile.TemporaryDirectory(prefix="rrbf-") as temporary:
        root = Path(temporary).resolve()  # Typst reads from one tree, laid out like the checkout
        for name, origin in {
            "paper": SOURCES / "paper",
            "benchmarks/results": SOURCES / "benchmarks" / "results",
            "figures": figures,
        }.items():
            (root / name).mkdir(parents=True)
            for path in origin.iterdir():
                if path.suffix in (".typ", ".json", ".pdf"):
                    shutil.copyfile(path, root / name / path.name)
        source = root / "paper" / "replication.typ"
        try:
            return typst.compile(source, root=root, ignore_system_fonts=True, timestamp=0)
        except typst.TypstError as error:
            cause = one_line(error).replace(str(root), ".")
            raise RunError(f"the report could not be typeset: {cause}") from None
