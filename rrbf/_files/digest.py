"""Checksums of source code, which say when a stored result no longer holds."""

import hashlib
from collections.abc import Iterable
from pathlib import Path


def digest(folder: Path) -> str:
    """Of the modules under `folder`. Editors' checkpoints and lock files cannot be imported."""
    paths = (path.relative_to(folder) for path in folder.rglob("*.py"))
    modules = [path for path in paths if all(map(str.isidentifier, path.with_suffix("").parts))]
    return digest_of(folder, modules)


def digest_of(folder: Path, paths: Iterable[Path]) -> str:
    """Of the names and the content of some files in `folder`, on any system."""
    total = hashlib.sha256()
    for name in sorted(path.as_posix() for path in paths):
        content = (folder / name).read_bytes().replace(b"\r\n", b"\n")
        total.update(ascii(name).encode() + hashlib.sha256(content).digest())
    return total.hexdigest()
