"""Which of a GRIB file's messages are needed, and whether those that arrive are what the index promised."""

import io
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from satpy_ctha.nwp.download.errors import MismatchError, MissingError
from satpy_ctha.nwp.download.provider import Product
from satpy_ctha.nwp.formats.grib_headers import Header, scan
from satpy_ctha.nwp.variables import AT_SURFACE, OPTIONAL, WINDS

_TOP = 1.0  # hPa; the channels see nothing of the air above


class Entry(NamedTuple):
    """A line of an index."""

    variable: str
    level: float | None  # hPa, or None at the surface
    start: int
    stop: int | None  # None at the end of the file


def needed(entries: Sequence[Entry], winds: bool, index_name: str) -> list[Entry]:
    """Return the messages to fetch, in the file's order. Raise MissingError for an index that is not yet whole."""
    entries = [entry for entry in entries if entry.level is None or entry.level >= _TOP]
    levels = defaultdict(set)
    for entry in entries:
        levels[entry.variable].add(entry.level)
    humidity = max("specific_humidity", "relative_humidity", key=lambda name: len(levels[name]))
    required = WINDS if winds else ("temperature", humidity, "height", "surface_pressure", "skin_temperature")
    if lacking := [name.replace("_", " ") for name in required if not levels[name]]:
        raise MissingError(f"{index_name} lists no {', '.join(lacking)}")
    wanted = required if winds else (*required, "land_fraction", *OPTIONAL)
    by_start = {entry.start: entry for entry in entries if entry.variable in wanted}
    return [by_start[start] for start in sorted(by_start)]


def checked_message(block: bytes, entry: Entry, product: Product, file_name: str) -> bytes:
    """Return the GRIB 2 message with which a block starts, if it is the entry's field of this run and time."""
    message = block[: int.from_bytes(block[8:16])]
    try:
        headers = list(scan(io.BytesIO(message), len(message)))
        is_whole = message.startswith(b"GRIB") and message.endswith(b"7777")
    except (ValueError, OverflowError, LookupError):
        headers, is_whole = [], False
    is_unknown_extra = not headers and entry.variable in OPTIONAL  # a centre's own code, which the reader passes over
    if is_whole and (is_unknown_extra or any(_matches(header, entry, product) for header in headers)):
        return message
    field = entry.variable.replace("_", " ") + (f" at {entry.level:g} hPa" if entry.level else "")
    found = "another field" if is_whole else "no whole message"
    raise MismatchError(
        f"{file_name} does not match its index: byte {entry.start} should start the {field}, but starts {found}"
    )


def _matches(header: Header, entry: Entry, product: Product) -> bool:
    variable = header.parameter.variable
    if (header.run, header.time) != (product.run, product.valid):
        return False
    if entry.level is not None:
        return (variable, header.level_type, header.level) == (entry.variable, "isobaric", entry.level)
    if entry.variable in OPTIONAL:  # snow has several codes
        return variable in OPTIONAL
    return header.level_type == "surface" and AT_SURFACE.get(variable, variable) == entry.variable
