"""Tell coordinates, values and identifiers by their headings, or say what is in doubt."""

import re
from enum import Enum, auto

import numpy as np
import pandas as pd

from rrbf._arguments import headings
from rrbf._files.columns import MIN_COUNT, counts_rows, is_remark, is_whole, leading_numbers, listed


class Doubt(ValueError):
    """The headings do not settle which columns are meant. The caller adds the remedy."""


class _Role(Enum):
    COORDINATE = auto()
    HEIGHT = auto()  # a coordinate or the value
    TIME = auto()  # a coordinate, or the value if it stands last
    VALUE = auto()
    IDENTIFIER = auto()
    SUSPECT = auto()  # a date or a serial number, which may be meant as a coordinate
    OTHER = auto()  # a heading of unknown meaning
    UNNAMED = auto()


# Each pattern is for a whole heading, as `_plain` leaves it.
_NAMES = {
    _Role.HEIGHT: r"z|depth|height|elev|elevation|alt|altitude|höhe|tiefe",
    _Role.TIME: r"t|time|year|month|day|hour",
    _Role.VALUE: r"values?",
}
# These four are for a heading's `_words`.
_IDENTIFIER = (
    r"(.* )?(id|fid|gid|uid)|id .*|station|site|well|borehole"
    r"|(object|station|site|well|sample|point|node) ?(id|no|nr|num|number|code|#)"
)
_COUNTER = r"index|idx|no|nr|num|number|code|sample|point|node|#"
_ERROR = r"(.* )?(sigma|σ|err|error|std|stdev|sd|se|unc|uncertainty|fehler)( .*)?"
_DATE = r"(.* )?(date|datetime|timestamp|fecha)( .*)?|datum|日付|日期"
_DAY_COUNTS = 32_874, 54_789  # a spreadsheet's 1990 and 2050


def _role(column: pd.Series, axes: list[str | None]) -> _Role:
    """What a heading says of its column. `axes` has `_axis` of every numeric column."""
    heading = str(column.name)
    axis, words = headings.axis(heading), headings.words(heading)
    if heading.isdecimal():  # as pandas names them
        return _Role.UNNAMED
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
        roles = dict.fromkeys(numeric, _Role.UNNAMED)
        if len(numeric) > 2 and counts_rows(cells.iloc[:, numeric[0]]):
            roles[numeric[0]] = _Role.SUSPECT
        return roles
    axes = [headings.axis(cells.columns[j]) for j in numeric]
    roles = {j: _role(cells.iloc[:, j], axes) for j in numeric}
    for j in _having(roles, _Role.OTHER, _Role.SUSPECT) if len(numeric) > 2 else ():
        if j != numeric[-1] and counts_rows(cells.iloc[:, j]):
            roles[j] = _Role.IDENTIFIER
    spare = [j for j in numeric if roles[j] not in (_Role.COORDINATE, _Role.IDENTIFIER)]
    if len(spare) > 1 and len(_having(roles, _Role.COORDINATE)) > 1:
        for j in _having(roles, _Role.OTHER, _Role.TIME):
            counts = roles[j] is _Role.OTHER and counts_rows(cells.iloc[:, j])
            if counts or _holds_days(cells.iloc[:, j]):
                roles[j] = _Role.SUSPECT
    return roles


def _having(roles: dict[int, _Role], *wanted: _Role) -> list[int]:
    return [j for j, role in roles.items() if role in wanted]


def _holds_days(column: pd.Series) -> bool:
    """Whether a column begins with a spreadsheet's day counts."""
    numbers = leading_numbers(column)
    return len(numbers) > 0 and bool(np.all(numbers.clip(*_DAY_COUNTS) == numbers))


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
            if value and roles[value[0]] is _Role.COORDINATE:
                _refuse_empty_value(cells, numeric)
        if axes is None:
            axes = [j for j in free if j not in value]
            if 1 < len(axes) <= 3 and len(value) == 1:
                _check_axes(cells, {j: free[j] for j in axes}, value[0] in given)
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
    if alone and len(free) > 2 and re.fullmatch(_ERROR, headings.words(cells.columns[last])):
        raise Doubt(
            f"{cells.columns[last]!r} may be the error of another column, and not the value"
        )
    if free[last] is _Role.SUSPECT:
        raise Doubt(f"{cells.columns[last]!r} may be a date or a serial number, and not the value")
    return [last]


def _refuse_empty_value(cells: pd.DataFrame, numeric: list[int]) -> None:
    """An empty column is left out, unless a coordinate would then have to stand in for it."""
    for j, heading in enumerate(cells.columns):
        may_be_value = j > numeric[-1] and not is_remark(heading) and heading != f"column {j}"
        if may_be_value and not any(cells.iloc[:, j]):
            raise Doubt(f"the column {heading!r} is empty, and only coordinates are left")


def _check_axes(cells: pd.DataFrame, axes: dict[int, _Role], value_given: bool) -> None:
    """Refuse a column that would be a coordinate only because nothing else is left for it."""
    for j in _having(axes, _Role.SUSPECT):
        raise Doubt(f"{cells.columns[j]!r} may be a date or a serial number, and not a coordinate")
    named = _having(axes, _Role.COORDINATE)
    if len({headings.direction(cells.columns[j]) for j in named}) < len(named):
        raise Doubt(f"two of the coordinates {listed(cells, named)} are for the same direction")
    unknown = _having(axes, _Role.OTHER, _Role.VALUE)
    if not unknown:
        return
    # Where no heading is known, two columns may be a map. But one that only rises begins a series.
    steps = np.diff(leading_numbers(cells.iloc[:, unknown[0]]))
    is_series = len(steps) >= MIN_COUNT and ((steps > 0).all() or (steps < 0).all())
    if len(unknown) < len(axes) or (not value_given and (len(axes) > 2 or is_series)):
        others = listed(cells, [j for j in axes if j != unknown[-1]])
        raise Doubt(
            f"{cells.columns[unknown[-1]]!r} may or may not be a coordinate beside {others}"
        )


def match(cells: pd.DataFrame, numeric: list[int], named: bool, axes: list[str]) -> list[int]:
    """The columns of a table of queries that stand for the data's coordinates, named `axes`."""
    roles = _roles(cells, numeric, named)
    usable = [j for j in numeric if roles[j] is not _Role.IDENTIFIER]
    if not named:
        return usable
    found = headings.match(axes, list(cells.columns))
    if found is None and len(axes) == len(usable) == 1:  # one column can mean nothing else
        return usable
    if found is None:
        raise Doubt(f"cannot tell which of {listed(cells, usable)} stand for {axes}")
    return found
