"""Store fresh outputs in the given notebooks, and keep none of the files that they write."""

import sys
from pathlib import Path

from rrbf._files.writing import replacing
from rrbf._tools.runner import RunError, locally, prepare
from rrbf._tools.signals import interrupting


def refresh(notebook: Path) -> None:
    """Run `notebook` and replace it. A failure, or an edit meanwhile, leaves it as it is."""
    job = prepare(notebook, {})._replace(keep_parameters=False, progress=True)
    [(_, result)] = locally([job], 1)
    if result.status != "ok":
        raise RunError(f"{notebook.name}: {result.message}")
    if notebook.read_bytes() != job.source:
        raise RunError(f"{notebook} was changed while it ran, and is left as it is: run it again")
    with replacing(notebook) as partial:
        partial.write_bytes(result.files[job.name])


if __name__ == "__main__":
    try:
        with interrupting():
            for name in sys.argv[1:]:
                refresh(Path(name))
    except RunError as error:
        sys.exit(f"rrbf: {error}")
