"""One progress bar for a whole fit. Each stage takes a share of what its parent has left."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_stage: ContextVar[tuple[Any, float] | None] = ContextVar("stage", default=None)  # bar, and end


@contextmanager
def shown(label: str, wanted: bool) -> Iterator[None]:
    if not wanted:
        yield
        return
    from tqdm import tqdm

    form = "{l_bar}{bar}| {elapsed}"
    with tqdm(desc=label, total=1.0, bar_format=form, miniters=0) as bar, _until(bar, 1.0):
        yield


@contextmanager
def stage(share: float) -> Iterator[None]:
    if (current := _stage.get()) is None:
        yield
        return
    bar, end = current
    with _until(bar, bar.n + share * (end - bar.n)):
        yield


def advance(share: float) -> None:
    """Move the bar by this share of what the present stage has left."""
    if (current := _stage.get()) is not None:
        bar, end = current
        bar.n = min(end, bar.n + share * (end - bar.n))
        bar.update(0)


@contextmanager
def _until(bar: Any, end: float) -> Iterator[None]:
    token = _stage.set((bar, end))
    try:
        yield
        advance(1.0)
    finally:
        _stage.reset(token)
