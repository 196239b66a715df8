"""netCDF, HDF5 and HDF4 files behind one interface, whose values are unpacked and NaN where missing."""

import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from satpy_ctha.errors import InputError

_UNDECLARED_FILL = 1e30  # netCDF's default is 9.97e36
_LARGEST_MEMBER = 2**30  # bytes, since it is unpacked in memory
_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1000.0, "kilometer": 1000.0, "kilometre": 1000.0}
_HECTOPASCALS = {"hpa": 1.0, "mb": 1.0, "mbar": 1.0, "pa": 0.01, "pascal": 0.01}


class File:
    """A file with no named arrays, such as a table or GRIB."""

    def __init__(self, path: Path, head: bytes, encoding: str | None = None) -> None:
        self.path, self.head, self.encoding = path, head, encoding
        self.shapes: dict[str, tuple[int, ...]] = {}
        self.attrs: dict[str, Any] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.shapes

    def attrs_of(self, name: str) -> dict[str, Any]:
        """Return an array's attributes."""
        raise KeyError(name)

    def raw(self, name: str, index: Any = ...) -> np.ndarray:
        """Return part of an array as it is stored."""
        raise KeyError(name)

    def close(self) -> None:
        """Let go of the file."""

    def values(self, name: str, index: Any = ...) -> np.ndarray:
        """Return part of an array as floats. Leading axes of length 1 that ``index`` leaves out are dropped."""
        if name not in self:
            raise InputError(f"it lacks {name}")
        if isinstance(index, tuple) and len(self.shapes[name]) == len(index) + 1 and self.shapes[name][0] == 1:
            index = (0, *index)
        attrs, stored = self.attrs_of(name), self.raw(name, index)
        is_unsigned = str(attrs.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i"

        def number(packed: Any) -> np.ndarray:
            return np.array(packed, float) % 256**stored.itemsize if is_unsigned else np.array(packed, float)

        values = number(stored)
        missing = ~(np.abs(values) < _UNDECLARED_FILL)
        for key in attrs.keys() & {"_FillValue", "missing_value", "fillvalue"}:
            missing |= np.isin(values, number(attrs[key]))
        if np.size(attrs.get("valid_range", ())) == 2:  # CALIOP's is text
            low, high = number(attrs["valid_range"])
            missing |= (values < low) | (values > high)
        scale, offset = (np.ravel(attrs.get(key, plain))[0] for key, plain in (("scale_factor", 1), ("add_offset", 0)))
        return np.where(missing, np.nan, values * float(scale) + float(offset))

    def metres(self, name: str, index: Any = ..., usual_unit: str = "m") -> np.ndarray:
        """Return heights in m."""
        return self.values(name, index) * self._scale(name, _METRES, usual_unit)

    def hectopascals(self, name: str, index: Any = ...) -> np.ndarray:
        """Return pressures in hPa."""
        return self.values(name, index) * self._scale(name, _HECTOPASCALS, "Pa")

    def _scale(self, name: str, scales: dict[str, float], usual_unit: str) -> float:
        attrs = self.attrs_of(name)
        unit = str(attrs.get("units") or attrs.get("unit") or usual_unit)
        if (scale := scales.get(unit.strip(" \0").lower().removesuffix("s"))) is None:
            raise InputError(f"{name} is in {unit!r}, not in {' or '.join(scales)}")
        return scale


class _NetCdf(File):
    def __init__(self, path: Path, head: bytes, content: bytes | None = None) -> None:
        super().__init__(path, head)
        self._dataset = netCDF4.Dataset(path) if content is None else netCDF4.Dataset(path.stem, memory=content)
        self._dataset.set_auto_maskandscale(False)
        groups = {"": self._dataset} | {f"{name}/": group for name, group in self._dataset.groups.items()}
        self.shapes = {at + name: each.shape for at, group in groups.items() for name, each in group.variables.items()}
        self.attrs = self._dataset.__dict__

    def attrs_of(self, name: str) -> dict[str, Any]:
        return self._dataset[name].__dict__

    def raw(self, name: str, index: Any = ...) -> np.ndarray:
        return np.asarray(self._dataset[name][index])

    def close(self) -> None:
        self._dataset.close()


class _Hdf4(File):
    def __init__(self, path: Path, head: bytes) -> None:
        super().__init__(path, head)
        try:
            from pyhdf.SD import SD
        except ImportError:
            raise InputError("HDF4 files need pyhdf: install satpy-ctha[validate]") from None
        self._dataset = SD(str(path))
        self.shapes = {name: tuple(about[1]) for name, about in self._dataset.datasets().items()}
        self.attrs = self._dataset.attributes()

    def attrs_of(self, name: str) -> dict[str, Any]:
        return self._dataset.select(name).attributes()

    def raw(self, name: str, index: Any = ...) -> np.ndarray:
        # pyhdf miscounts strided slices, so it reads only the range of rows.
        array = self._dataset.select(name)
        if not (isinstance(index, tuple) and isinstance(index[0], slice)):
            return array.get()[index]
        first, last, step = index[0].indices(self.shapes[name][0])
        return array[first:last][::step, *index[1:]]

    def close(self) -> None:
        self._dataset.end()


def _open(path: Path, encoding: str | None) -> File:
    with path.open("rb") as stream:
        head = stream.read(512)
    if head.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return _NetCdf(path, head)
    if head.startswith(b"\x0e\x03\x13\x01"):
        return _Hdf4(path, head)
    if head.startswith(b"PK\x03\x04"):  # as EarthCARE's products are delivered
        with zipfile.ZipFile(path) as archive:
            members = [each for each in archive.infolist() if each.filename.lower().endswith((".h5", ".nc"))]
            if len(members) > 1 or any(each.file_size > _LARGEST_MEMBER for each in members):
                raise InputError("this archive holds several products or a large one: unpack it")
            if members:
                return _NetCdf(path, head, archive.read(members[0]))
    return File(path, head, encoding)


@contextmanager
def open_file(path: Path, encoding: str | None = None) -> Iterator[File]:
    """Yield an open file. Whatever goes wrong while it is read becomes an InputError that names it."""
    try:
        with closing(_open(path, encoding)) as file:
            yield file
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # each library fails in its own way on a damaged file
        cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
        raise InputError(f"{path}: cannot be read: {cause}") from error
