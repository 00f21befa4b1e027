"""Tell coordinates, values and identifiers by their headings, or say what is in doubt."""

import re
from enum import Enum, auto

import numpy as np
import pandas as pd

from rrbf._common import headings
from rrbf._files.columns import is_whole, listed


class Doubt(ValueError):
    """The headings do not settle which columns are meant. The caller adds the remedy."""


class _Role(Enum):
    COORDINATE = auto()
    HEIGHT = auto()  # a coordinate or the value
    TIME = auto()  # a coordinate, or the value if it stands last
    VALUE = auto()
    IDENTIFIER = auto()
    SUSPECT = auto()  # a date or a serial number, which may be meant as a coordinate
    OTHER = auto()


# Each pattern is for a whole heading, as `_plain` leaves it.
_NAMES = {
    _Role.HEIGHT: r"z|depth|height|elev|elevation|alt|altitude",
    _Role.TIME: r"t|time|year|month|day|hour",
    _Role.VALUE: r"values?",
}
# These three are for a heading's `_words`.
_IDENTIFIER = (
    r"(.* )?(id|fid|gid|uid)|id .*|station|site|well|borehole"
    r"|(object|station|site|well|sample|point|node) ?(id|no|nr|num|number|code|#)"
)
_COUNTER = r"index|idx|no|nr|num|number|code|sample|point|node|#"
_DATE = r"(.* )?(date|datetime|timestamp|fecha)( .*)?|datum|日付|日期"
_DAY_COUNTS = 32_874, 54_789  # a spreadsheet's 1990 and 2050


def _role(column: pd.Series, axes: list[str | None]) -> _Role:
    """What a heading says of its column. `axes` has `_axis` of every numeric column."""
    heading = str(column.name)
    axis, words = headings.axis(heading), headings.words(heading)
    if re.fullmatch(r"\w+\(x(, ?[yzt])*\)", heading):  # such as z(x, y)
        return _Role.VALUE
    if axis and axis != "z":
        # Without its partner, y is the usual name of a value, and east that of a component.
        partner = {"y": "x", "east": "north", "north": "east"}.get(axis, axis)
        return _Role.COORDINATE if partner in axes else _Role.OTHER
    # With fractions these may be measurements, such as a current Id or a refractive index.
    if re.fullmatch(_IDENTIFIER, words):
        return _Role.IDENTIFIER if is_whole(column) else _Role.SUSPECT if any(axes) else _Role.OTHER
    if re.fullmatch(_DATE, words) or (re.fullmatch(_COUNTER, words) and is_whole(column)):
        return _Role.SUSPECT
    if re.match(r"T\b", heading):  # a temperature
        return _Role.OTHER
    named = (role for role, name in _NAMES.items() if re.fullmatch(name, headings.plain(heading)))
    return next(named, _Role.OTHER)


def _roles(cells: pd.DataFrame, numeric: list[int], named: bool) -> dict[int, _Role]:
    """The role of each numeric column, by position."""
    if not named:
        return dict.fromkeys(numeric, _Role.OTHER)
    axes = [headings.axis(cells.columns[j]) for j in numeric]
    roles = {j: _role(cells.iloc[:, j], axes) for j in numeric}
    spare = [j for j in numeric if roles[j] not in (_Role.COORDINATE, _Role.IDENTIFIER)]
    if len(spare) > 1 and len(_having(roles, _Role.COORDINATE)) > 1:
        for j in _having(roles, _Role.OTHER, _Role.TIME):
            if _is_serial(cells.iloc[:, j], may_count=roles[j] is _Role.OTHER):
                roles[j] = _Role.SUSPECT
    return roles


def _having(roles: dict[int, _Role], *wanted: _Role) -> list[int]:
    return [j for j, role in roles.items() if role in wanted]


def _is_serial(column: pd.Series, may_count: bool) -> bool:
    """Whether a column begins with a spreadsheet's day counts, or else counts the rows."""
    n = pd.to_numeric(column.iloc[:1000].str.replace(",", "."), errors="coerce").dropna()
    counts = may_count and len(n) >= 5 and (np.diff(n) == 1).all()
    return bool(counts or (len(n) and n.between(*_DAY_COUNTS).all()))


def assign(
    cells: pd.DataFrame,
    numeric: list[int],
    named: bool,
    axes: list[int] | None,
    value: list[int] | None,
) -> list[int]:
    """The positions of the coordinates and then of the value. Those not given are worked out."""
    if axes is None or value is None:
        roles = _roles(cells, numeric, named)
        given = (axes or []) + (value or [])
        labels = _having(roles, _Role.IDENTIFIER)
        free = {j: role for j, role in roles.items() if j not in given + labels}
        if value is None:
            if labels and axes is None and set(free.values()) == {_Role.COORDINATE}:
                raise Doubt(f"only the identifiers {listed(cells, labels)} are left for the value")
            value = _value(cells, free, alone=axes is None) if free else []
        if axes is None:
            axes = [j for j in free if j not in value]
            if len(axes) > 1 and len(value) == 1:
                _check_axes(cells, {j: free[j] for j in axes}, value[0])
    if not 1 <= len(axes) <= 3 or len(value) != 1 or len({*axes, *value}) <= len(axes):
        raise Doubt(
            "need 1 to 3 coordinates and one other column of values, but have "
            f"{listed(cells, axes)} and {listed(cells, value)}"
        )
    return axes + value


def _value(cells: pd.DataFrame, free: dict[int, _Role], alone: bool) -> list[int]:
    """The value among the `free` columns, which with `alone` hold the coordinates too."""
    if len(said := _having(free, _Role.VALUE)) == 1:
        return said
    coordinates, last = _having(free, _Role.COORDINATE), max(free)
    others, heights = _having(free, _Role.OTHER), _having(free, _Role.HEIGHT)
    # z is the value in x, y, z, and a coordinate in rain, x, y, z.
    ends_in_z = (
        coordinates and headings.axis(cells.columns[last]) == "z" and len(others + heights) > 1
    )
    if not alone:
        last = max(set(free) - set(coordinates), default=last)
    elif last in coordinates or ends_in_z:
        candidates = others or heights
        # Whole numbers may name the sites, and then the height is the value.
        if len(candidates) == 1 and not (others and heights and is_whole(cells.iloc[:, others[0]])):
            return candidates
        if candidates:
            raise Doubt(f"the value could be any of {listed(cells, sorted(others + heights))}")
        letters = {headings.axis(cells.columns[j]) or "": j for j in coordinates}
        if len(free) > max(2, len(coordinates)) or any(axis[0] not in "xy" for axis in letters):
            raise Doubt(f"cannot tell which of {listed(cells, list(free))} is the value")
        last = letters[max(letters)]  # y as a function of x, or x as one of time
    if free[last] is _Role.SUSPECT:
        raise Doubt(f"{cells.columns[last]!r} may be a date or a serial number, and not the value")
    return [last]


def _check_axes(cells: pd.DataFrame, axes: dict[int, _Role], value: int) -> None:
    """Refuse a column that would be a coordinate only because nothing else is left for it."""
    for j in _having(axes, _Role.SUSPECT):
        raise Doubt(f"{cells.columns[j]!r} may be a date or a serial number, and not a coordinate")
    named = _having(axes, _Role.COORDINATE)
    if len({headings.direction(cells.columns[j]) for j in named}) < len(named):
        raise Doubt(f"two of the coordinates {listed(cells, named)} are for the same direction")
    for j in _having(axes, _Role.OTHER, _Role.VALUE):
        if len(named) > 1 and not named[-1] < j < value:  # where a third coordinate usually is
            raise Doubt(
                f"{cells.columns[j]!r} may or may not be a coordinate beside {listed(cells, named)}"
            )


def match(cells: pd.DataFrame, numeric: list[int], named: bool, axes: list[str]) -> list[int]:
    """The columns of a table of queries that stand for the data's coordinates, named `axes`."""
    roles = _roles(cells, numeric, named)
    usable = [j for j in numeric if roles[j] is not _Role.IDENTIFIER]
    if not named:
        return usable

    found = {}
    for k, axis in enumerate(axes):
        for key in (
            str,
            str.casefold,
            headings.direction,
        ):  # from the closest likeness to the loosest
            alike = [j for j, heading in enumerate(cells.columns) if key(heading) == key(axis)]
            if len(alike) == 1:
                found[k] = alike[0]
                break
    if len({*found.values()}) == len(axes):
        return list(found.values())
    # Otherwise they are taken in order, unless a heading speaks against it.
    in_order = dict(enumerate(usable))
    if any(in_order.get(k) != j for k, j in found.items()) or _having(roles, _Role.SUSPECT):
        raise Doubt(f"cannot tell which of {listed(cells, usable)} stand for {axes}")
    return usable
