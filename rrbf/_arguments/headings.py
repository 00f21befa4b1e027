"""What the heading of a column says about an axis, and which column stands for which axis."""

import re
from collections.abc import Sequence

# Each pattern is for a whole heading, as `plain` leaves it.
_AXES = {
    "lon": r"lon|long|lng|longitude|longitud|longitudine|längengrad|долгота|経度|经度|經度|경도",
    "lat": r"lat|latitude|latitud|latitudine|breitengrad|широта|緯度|纬度|위도",
    "east": r"east|eastings?|rechtswert|ostwert|ost|est|este|leste",
    "north": r"north|northings?|hochwert|nordwert|nord|norte",
    **{name: name for name in ("x", "y", "z", "x0", "x1", "x2", "x3")},
}
_DIRECTION = {"lon": "x", "east": "x", "lat": "y", "north": "y"}
_FILLER = re.compile(
    r"\b(coord\w*|pos|position|point|utm|gps|decimal|wgs ?84|dd|deg|degrees?|[kcm]?m|ft)\b"
)


def words(heading: str) -> str:
    """The words of a heading in lower case, without a unit in brackets."""
    text = re.sub(r"[(\[（].*[)\]）]|°.*", "", heading)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)  # stationID
    return " ".join(re.split(r"[\s_.:/-]+", text.casefold())).strip()


def plain(heading: str) -> str:
    """A heading without the words that only say that it is a position, or give its unit."""
    text = re.sub(r"^([xyz])(?=coord|pos|utm)", r"\1 ", words(heading))
    return " ".join(_FILLER.sub("", text).split())


def axis(heading: str) -> str | None:
    """The axis that a heading names, such as "lon" for "Longitude (°E)"."""
    return next(
        (name for name, known in _AXES.items() if re.fullmatch(known, plain(heading))), None
    )


def direction(heading: str) -> str:
    """One name for all the headings of a direction, such as x, Longitude and east (m)."""
    name = axis(heading)
    return _DIRECTION.get(name, name) if name else plain(heading) or heading


def match(wanted: Sequence[str], given: Sequence[str]) -> list[int] | None:
    """The position among the `given` headings of each that is `wanted`, if all can be told.

    >>> match(["lon", "lat"], ["site", "Latitude", "Longitude"])
    [2, 1]
    """
    found = []
    for heading in wanted:
        for key in str, str.casefold, lambda text: axis(text) or plain(text), direction:
            alike = [j for j, other in enumerate(given) if key(other) == key(heading)]
            if len(alike) == 1:  # the keys run from the closest likeness to the loosest
                found.append(alike[0])
                break
    return found if len(set(found)) == len(wanted) else None
