"""Arrays that carry a unit (astropy, pint) or named dimensions (xarray). Neither is imported."""

from typing import Any


def _bare(given: Any) -> Any:
    """What an xarray wraps, which may itself have a unit."""
    return given.data if hasattr(type(given), "dims") and hasattr(type(given), "data") else given


def unit_of(given: Any) -> str | None:
    """The unit of a quantity, or of the first one in nested lists."""
    if isinstance(given, list | tuple):
        return unit_of(given[0]) if given else None
    given = _bare(given)
    kind = type(given)  # a DataFrame has an attribute for each of its columns
    if hasattr(kind, "to_value") or hasattr(kind, "quantity"):  # astropy's, or a table's column
        return None if given.unit is None else str(given.unit)
    return f"{given.units:D}" if hasattr(kind, "m_as") else None


def in_unit(name: str, given: Any, unit: str | None, source: str, difference: bool = False) -> Any:
    """`given` with its quantities as plain numbers in the `unit` that `source` has.

    Without a unit they keep their own. Plain numbers are taken to be in the unit already.
    A `difference` of temperatures is converted without the offset between their scales.
    """
    if isinstance(given, list | tuple):
        if unit is None and unit_of(given) is None:
            return given
        items = [in_unit(name, item, unit, source, difference) for item in given]
        return tuple(items) if isinstance(given, tuple) else items
    if (own := unit_of(given)) is None:
        return given
    quantity, target = getattr(_bare(given), "quantity", _bare(given)), unit or own
    try:
        if not hasattr(quantity, "m_as"):
            return quantity.to_value(target)
        offset = type(quantity)(0.0, quantity.units).m_as(target) if difference else 0
        return quantity.m_as(target) - offset
    except (TypeError, ValueError):
        raise ValueError(
            f"`{name}` is in {own or 'no unit'}, which does not suit the {unit} of `{source}`. "
            "If the axes have different units, pass plain numbers"
        ) from None


def broadcast_by_name(arrays: tuple) -> tuple:
    """xarray's arrays over all their dimensions, in order of appearance. The others as they are."""
    named = [a for a in arrays if _bare(a) is not a and a.dims]
    if len(named) < 2:
        return arrays
    from xarray import align, broadcast

    try:
        wide = iter(broadcast(*align(*named, join="exact")))
    except ValueError:
        raise ValueError(
            "`x` holds xarray arrays whose shared dimension has different labels: align them first"
        ) from None
    return tuple(next(wide) if any(a is b for b in named) else a for a in arrays)
