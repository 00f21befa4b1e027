"""One progress bar for a whole fit. Each step fills a share of what its stage has left."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

_bar: ContextVar[Any] = ContextVar("bar", default=None)  # its `end` is that of the present stage
T = TypeVar("T")


@contextmanager
def shown(label: str) -> Iterator[None]:
    from tqdm import tqdm

    with tqdm(desc=label, total=1.0, bar_format="{l_bar}{bar}| {elapsed}", miniters=0) as bar:
        bar.end = 1.0
        token = _bar.set(bar)
        try:
            yield
            bar.update(1 - bar.n)
        finally:
            _bar.reset(token)


def in_stages(items: Collection[T]) -> Iterator[T]:
    """Make each item a stage, with an equal share of what the present one has left."""
    bar = _bar.get()
    end = 0.0 if bar is None else bar.end
    for k, item in enumerate(items):
        if bar is not None:
            bar.end = bar.n + (end - bar.n) / (len(items) - k)
        yield item


def advance(share: float) -> None:
    """Fill this share of what the present stage has left."""
    bar = _bar.get()
    if bar is not None:
        bar.update(share * max(bar.end - bar.n, 0))
