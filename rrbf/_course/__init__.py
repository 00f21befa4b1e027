"""The earlier name of `rrbf.course`, which users' copies of released notebooks import."""

from .. import course
from ..course import agree, check, largest, rounded

__all__ = ["agree", "check", "largest", "rounded", "start"]
__path__ = course.__path__  # so that `rrbf._course.lesson` and the others are found there


def start() -> None:
    course.start(engine=True)
