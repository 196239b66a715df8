"""Walk a GRIB file's section headers (WMO Manual on Codes, FM 92), without reading any data.

ecCodes decodes the values and describes the grids. It does not do this walk, because it takes a millisecond a
message, and finds the second field of a message (NCEP's v wind) only under a switch that is global to the process.
"""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import BinaryIO

import eccodes
import numpy as np

from satpy_ctha.nwp.formats.files import GRIB_START, HEAD_BYTES
from satpy_ctha.nwp.variables import BY_GRIB2, PARAMETERS, Parameter

MAX_MESSAGES = 1_000_000
MAX_HEADER_BYTES = 2**20
ECMWF, JMA, NCEP = 98, 34, 7
HARMONIE_TABLE = 253

_SECONDS = {0: 60, 1: 3600, 2: 86400, 10: 3 * 3600, 11: 6 * 3600, 12: 12 * 3600}
_SECONDS_GRIB1, _SECONDS_GRIB2 = _SECONDS | {13: 900, 14: 1800, 254: 1}, _SECONDS | {13: 1}
_LEVELS = {1: "surface", 100: "isobaric"}
_LEVELS_GRIB1 = _LEVELS | {102: "sea", 105: "above", 107: "sigma", 109: "hybrid", 110: "hybrid", 210: "isobaric"}
_LEVELS_GRIB1 |= {119: "numbered"}
_LEVELS_GRIB2 = _LEVELS | {101: "sea", 103: "above", 104: "sigma", 105: "hybrid"}
_LEVELS_GRIB2 |= dict.fromkeys([111, 113, 118, 119, 150], "numbered")
# Levels that only a pressure field can place, and that both editions know.
_SCALES_GRIB1, _SCALES_GRIB2 = {103: "altitude", 113: "theta", 125: "above"}, {102: "altitude", 107: "theta"}
_LAYERS_GRIB1 = (101, 104, 106, 108, 112, 114, 116, 120, 121, 128, 141)
_LOCAL_WMO_TABLES = ((JMA, 200),)  # whose numbers below 128 are the WMO's, as are those of HARMONIE's table
_BY_WMO = {parameter.wmo_grib1: parameter for parameter in PARAMETERS}
_BY_ECMWF = {parameter.ecmwf_grib1: parameter for parameter in PARAMETERS}


@dataclass(frozen=True)
class Header:
    """What one field of a known parameter is, and which bytes of the file make its message."""

    parameter: Parameter
    level_type: str
    level: float  # hPa, m, sigma or a number
    run: dt.datetime
    time: dt.datetime
    member: int
    centre: int
    process: int
    grid: bytes
    coefficients: bytes  # of hybrid levels: big-endian float32, all a and then all b
    spans: tuple[tuple[int, int], ...]  # offset and length
    is_layer: bool = False  # between the half levels `level` and the next
    table: int = 0  # of GRIB 1


def scan(stream: BinaryIO, size: int) -> Iterator[Header]:
    """Yield the instantaneous fields of known parameters. Raise ValueError if the file is cut short or damaged."""
    position = 0
    for _ in range(MAX_MESSAGES):
        gap = _read(stream, position, HEAD_BYTES)
        start = GRIB_START.search(gap)
        if start is None:
            if b"GRIB" in gap:  # fewer letters are left by a byte range that was slightly too long
                raise ValueError(f"it is truncated within the message at byte {position}")
            if position + len(gap) < size:
                raise ValueError(f"it is damaged or incomplete: no message follows byte {position}")
            return
        position += start.start()
        indicator = _read(stream, position, 16)
        length = _uint(indicator, 9, 16) if indicator[7] == 2 else _grib1_length(stream, position)
        if len(indicator) < 16 or position + length > size:
            raise ValueError(f"it is truncated within the message at byte {position}")
        if length < 20 or _read(stream, position + length - 4, 4) != b"7777":
            raise ValueError(f"the message at byte {position} is truncated or damaged")
        yield from (_grib2_fields if indicator[7] == 2 else _grib1_fields)(stream, position, length)
        position += length
    raise ValueError(f"it has more than the limit of {MAX_MESSAGES} messages")


def read_message(stream: BinaryIO, spans: tuple[tuple[int, int], ...]) -> bytes:
    """Return a message with one field, put together from its sections if it shares a message with others."""
    if len(spans) == 1:
        return _read(stream, *spans[0])
    indicator, *sections = (_read(stream, *span) for span in spans)
    length = 16 + sum(map(len, sections)) + 4
    return b"".join([indicator[:8], length.to_bytes(8), *sections, b"7777"])


def _grib2_fields(stream: BinaryIO, start: int, length: int) -> Iterator[Header]:
    discipline = _read(stream, start + 6, 1)[0]
    spans, sections = {0: (start, 16)}, {}
    bitmap, first = None, True
    position, end = start + 16, start + length - 4
    while position < end:
        head = _read(stream, position, 6)
        size, number = _uint(head, 1, 4), head[4]
        if size < 5 or position + size > end or not 1 <= number <= 7:
            raise ValueError(f"the message at byte {start} is damaged")
        spans[number] = (position, size)
        if number in (1, 3, 4):
            sections[number] = _read(stream, position, min(size, MAX_HEADER_BYTES))
        elif number == 6 and head[5] == 0:
            bitmap = spans[6]
        elif number == 6 and head[5] == 254 and bitmap:  # "as before"
            spans[6] = bitmap
        position += size
        if number == 7:
            own = ((start, length),) if first and position == end else tuple(spans[key] for key in sorted(spans))
            first = False
            if header := _grib2_header(discipline, sections[1], sections[3], sections[4], own):
                yield header


def _grib2_header(
    discipline: int, identification: bytes, grid: bytes, product: bytes, spans: tuple[tuple[int, int], ...]
) -> Header | None:
    template = _uint(product, 8, 9)
    parameter = BY_GRIB2.get((discipline, product[9], product[10]))
    if (discipline, product[9]) == (192, 128):  # ECMWF's GRIB 1 table, carried over
        parameter = _BY_ECMWF.get(product[10])
    elif product[10] >= 192 and _uint(identification, 6, 7) != ECMWF:  # each centre has its own meaning for these
        return None
    # Templates 0, 1 and 2 are a forecast, an ensemble member and a statistic, of which 0 and 1 are means.
    if parameter is None or template > 2 or (template == 2 and product[34] > 1):
        return None
    level_type = (_LEVELS_GRIB2 | _SCALES_GRIB2).get(product[22], f"type {product[22]}")
    level = 0.0 if product[23] == 255 else _uint(product, 25, 28) / 10.0 ** _signed(product, 24, 24)
    is_layer = product[28] == product[22] and product[29] != 255 and level_type not in ("surface", "sea")
    if is_layer and level_type not in ("hybrid", "numbered"):
        return None
    if is_layer:
        other = _uint(product, 31, 34) / 10.0 ** _signed(product, 30, 30)
        is_layer = abs(other - level) == 1
        level = min(level, other) if is_layer else level
    if product[17] not in _SECONDS_GRIB2 or product[11] in (6, 7):  # 6, 7: errors
        return None
    month, day, hour, minute, second = identification[14:19]
    run = dt.datetime(_uint(identification, 13, 14), month, day, hour, minute, second)
    count = _uint(product, 6, 7)
    return Header(
        parameter,
        level_type,
        level / 100 if level_type == "isobaric" else level,
        run,
        run + dt.timedelta(seconds=_signed(product, 19, 22) * _SECONDS_GRIB2[product[17]]),
        product[35] if template == 1 else 0,
        _uint(identification, 6, 7),
        product[13],
        grid,
        product[-4 * count :] if count and level_type == "hybrid" else b"",
        spans,
        is_layer,
    )


def _grib1_length(stream: BinaryIO, start: int) -> int:
    length = _uint(_read(stream, start + 4, 3), 1, 3)
    if length < 2**23:
        return length
    # ECMWF writes a length past 8 MB in units of 120 bytes, with the remainder as the data section's length.
    position = start + 8
    flags = _uint(_read(stream, position, 8), 8, 8)
    for present in (True, flags & 128, flags & 64):
        if present:
            position += _uint(_read(stream, position, 3), 1, 3)
    remainder = _uint(_read(stream, position, 3), 1, 3)
    return (length - 2**23) * 120 - remainder + 4 if remainder < 120 else length


def _grib1_fields(stream: BinaryIO, start: int, length: int) -> Iterator[Header]:
    product = _grib1_section(stream, start + 8)
    table, centre, process, number = product[3], product[4], product[5], product[8]
    if table < 128 or table == HARMONIE_TABLE or (centre, table) in _LOCAL_WMO_TABLES:
        parameter = _BY_WMO.get(number)
    elif ECMWF in (centre, product[25]) and table == 128:
        parameter = _BY_ECMWF.get(number)
    else:  # ecCodes takes any table 128 for ECMWF's, but NCEP's is for the ocean
        parameter = None if centre == NCEP else _local_parameter(centre, product[25], table, number)
    kind, unit, time_range = product[9], product[17], product[20]
    level_type = (_LEVELS_GRIB1 | _SCALES_GRIB1).get(kind, f"type {kind}")
    level = _uint(product, 11, 12) / {107: 1e4, 125: 100, 210: 100}.get(kind, 1)
    if kind == 110:
        level = min(product[10:12]) if abs(product[10] - product[11]) == 1 else product[10]
    if parameter is None or kind in _LAYERS_GRIB1 or time_range not in (0, 1, 10) or unit not in _SECONDS_GRIB1:
        return
    step = _uint(product, 19, 20 if time_range == 10 else 19)
    month, day, hour, minute = product[13:17]
    run = dt.datetime((product[24] - 1) * 100 + product[12], month, day, hour, minute)
    grid = _grib1_section(stream, start + 8 + len(product)) if product[7] & 128 else product[6:7]
    coefficients = b""
    if level_type == "hybrid" and len(grid) > 5 and grid[3]:
        words = np.frombuffer(grid, ">u4", grid[3], grid[4] - 1).astype(np.int64)  # IBM floating point
        values = (1 - 2 * (words >> 31)) * (words & 0xFFFFFF) * 16.0 ** ((words >> 24 & 127) - 70)
        coefficients = values.astype(">f4").tobytes()
    yield Header(
        parameter,
        level_type,
        level,
        run,
        run + dt.timedelta(seconds=step * _SECONDS_GRIB1[unit]),
        product[49] if centre == ECMWF and len(product) > 50 and product[40] in (1, 30, 36) else 0,
        centre,
        process,
        grid,
        coefficients,
        ((start, length),),
        kind == 110,
        table,
    )


@cache
def _local_parameter(centre: int, subcentre: int, table: int, number: int) -> Parameter | None:
    """Look a centre's own code up in ecCodes, whose identifiers for our parameters are ECMWF's codes."""
    handle = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib1")
    try:
        codes = {"centre": centre, "subCentre": subcentre, "table2Version": table, "indicatorOfParameter": number}
        for key, value in codes.items():
            eccodes.codes_set_long(handle, key, value)
        identifier = eccodes.codes_get_long(handle, "paramId")
    except eccodes.CodesInternalError:
        return None
    finally:
        eccodes.codes_release(handle)
    return _BY_ECMWF.get(identifier)


def _grib1_section(stream: BinaryIO, position: int) -> bytes:
    return _read(stream, position, min(_uint(_read(stream, position, 3), 1, 3), MAX_HEADER_BYTES))


def _read(stream: BinaryIO, position: int, count: int) -> bytes:
    stream.seek(position)
    return stream.read(count)


def _uint(section: bytes, first: int, last: int) -> int:
    """Return octets `first` to `last`, counted from 1 as in the WMO tables."""
    return int.from_bytes(section[first - 1 : last])


def _signed(section: bytes, first: int, last: int) -> int:
    value, sign = _uint(section, first, last), 1 << (8 * (last - first) + 7)
    return sign - value if value & sign else value
