"""What a call may use, and Python's values as CPN ML."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypedDict

from ._errors import Error


class Limits(TypedDict, total=False):
    """The keywords that every long call takes."""

    memory: int | str | None
    """Bytes, or a text such as "512M"."""
    threads: int | None
    time_limit: float | None
    """Seconds. Exploring and searching then give what they have, and can be resumed."""
    max_states: int | None
    progress: Callable[[str], object] | None
    """Called ten times a second with a line of figures."""


@dataclass(frozen=True)
class Settings:
    """Limits as the native part reads them."""

    memory: int | None = None
    threads: int | None = None
    time_limit: float | None = None
    max_states: int | None = None
    progress: Callable[[str], object] | None = None
    timed: bool = False


def settings(limits: Limits, space: str = "compact") -> Settings:
    if space not in ("compact", "timed"):
        raise Error(f"the space is 'compact' or 'timed', not {space!r}", "input")
    for name in limits.keys() - Limits.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    time_limit = limits.get("time_limit")
    if time_limit is not None and not time_limit >= 0:
        raise Error(f"time_limit is a number of seconds from 0 up, not {time_limit!r}", "input")
    return Settings(
        memory=_bytes(limits.get("memory")),
        threads=limits.get("threads"),
        time_limit=time_limit,
        max_states=limits.get("max_states"),
        progress=limits.get("progress"),
        timed=space == "timed",
    )


def _bytes(size: int | str | None) -> int | None:
    if not isinstance(size, str):
        return size
    parts = re.fullmatch(r"(\d+(?:\.\d+)?) ?([KMGT]?)(?:I?B)?", size.strip().upper())
    if not parts:
        raise Error(f"memory is a size such as '512M' or '2G', not {size!r}", "input")
    return int(float(parts[1]) * 1024 ** ["", "K", "M", "G", "T"].index(parts[2]))


def overrides(values: Mapping[str, object] | None) -> list[tuple[str, str]]:
    return [(name, _expression(value)) for name, value in (values or {}).items()]


def _expression(value: object) -> str:
    """A text is CPN ML already, as after `--set`."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        items = ", ".join(map(_expression, value))
        return f"[{items}]" if isinstance(value, list) else f"({items})"
    return str(value).lower().replace("-", "~").replace("e+", "e")
