"""GFS and IFS: where their GRIB files lie, and how their indexes read.

The layouts are those in Herbie 2026.10.0 (`models/gfs.py`, `models/ecmwf.py`) and ecmwf-opendata 0.3.35.
"""

import datetime as dt
import json
from abc import abstractmethod
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from satpy_ctha.nwp.download.errors import MismatchError, MissingError
from satpy_ctha.nwp.download.messages import Entry, checked_message, needed
from satpy_ctha.nwp.download.provider import HOUR, Product, Provider, now
from satpy_ctha.nwp.download.service import Service

_CYCLE = 6  # hours between runs
_LONGEST_STEP = 36  # hours; IFS appears 7 to 9 hours after its start, and several runs may fail


class _Forecast(Provider):
    reach = 3 * HOUR

    def runs(self, valid: dt.datetime) -> list[dt.datetime]:
        runs = (valid - step * HOUR for step in range(valid.hour % _CYCLE, _LONGEST_STEP + 1, _CYCLE))
        return [run for run in runs if run <= now()]

    def file_name(self, product: Product) -> str:
        return f"ctha_{self.name}_{product.run:%Y%m%d%H}_f{product.step:03d}{'_winds' * product.winds}.grib2"

    def download(self, service: Service, product: Product, path: Path) -> None:
        file, index, content = self._find(service, product)
        try:
            entries = needed(list(self.entries(content.decode())), product.winds, service.address(index))
        except (ValueError, LookupError, TypeError) as error:
            if isinstance(error, MissingError):
                raise
            raise MismatchError(f"{service.address(index)} is damaged, or is no index") from error

        def fetch(entry: Entry) -> bytes:
            return checked_message(service.read(file, entry.start, entry.stop), entry, product, service.address(file))

        size = sum(entry.stop - entry.start for entry in entries if entry.stop)
        label = f"{self.name.upper()} {product.run:%Y-%m-%d %H} UTC +{product.step} h"
        with path.open("wb") as stream:
            stream.writelines(service.each(fetch, entries, label, size))

    def _find(self, service: Service, product: Product) -> tuple[str, str, bytes]:
        failures = []
        for file, index in self.paths(product.run, product.step):
            try:
                return file, index, service.read(index)
            except MissingError as error:
                failures.append(error)
        raise failures[0]

    @abstractmethod
    def paths(self, run: dt.datetime, step: int) -> list[tuple[str, str]]:
        """Return the places where a GRIB file and its index may be, the likeliest first."""

    @abstractmethod
    def entries(self, index: str) -> Iterator[Entry]:
        """Yield the messages of an index that hold a variable of ours."""


class Gfs(_Forecast):
    """NOAA's Global Forecast System at 0.25 degrees."""

    name = "gfs"
    root = "s3://noaa-gfs-bdp-pds"
    first = dt.datetime(2021, 1, 1)

    def paths(self, run: dt.datetime, step: int) -> list[tuple[str, str]]:
        """Return the layout of the run's version of the model, or both around a change."""
        files = []
        if run >= dt.datetime(2021, 3, 22):
            files.append(f"atmos/gfs.t{run:%H}z.pgrb2.0p25.f{step:03d}")
        if run < dt.datetime(2021, 3, 23):
            files.append(f"gfs.t{run:%H}z.pgrb2.0p25.f{step:03d}")
        if run >= dt.datetime(2026, 10, 1):  # version 17, as NCEP's trial runs name it
            files.append(f"products/atmos/grib2/0p25/gfs.t{run:%H}z.pres_a.0p25.f{step:03d}.grib2")
        return [(f"gfs.{run:%Y%m%d/%H}/{file}", f"gfs.{run:%Y%m%d/%H}/{file}.idx") for file in files]

    def entries(self, index: str) -> Iterator[Entry]:
        """Read wgrib2's lines, such as `7:995976:d=2023110400:TMP:850 mb:21 hour fcst:`."""
        lines = [line.split(":") for line in index.splitlines() if line.strip()]
        starts = sorted({int(line[1]) for line in lines})  # two fields may share a message
        stops = dict(pairwise(starts))
        for _, start, _, name, level, period, *_ in lines:
            if "-" in period:  # a mean or an extreme
                continue
            if level.endswith(" mb") and "-" not in level and name in _GFS_LEVELS:
                yield Entry(_GFS_LEVELS[name], float(level.removesuffix(" mb")), int(start), stops.get(int(start)))
            elif level == "surface" and name in _GFS_SURFACE:
                yield Entry(_GFS_SURFACE[name], None, int(start), stops.get(int(start)))


class Ifs(_Forecast):
    """ECMWF's open data at 0.25 degrees, or 0.4 before February 2024."""

    name = "ifs"
    root = "s3://ecmwf-forecasts"
    first = dt.datetime(2023, 1, 1)
    interval = 3 * HOUR

    def paths(self, run: dt.datetime, step: int) -> list[tuple[str, str]]:
        """Return the layout of the run's date."""
        stream = "scda" if run.hour in (6, 18) and run < dt.datetime(2026, 5, 12) else "oper"
        if run >= dt.datetime(2024, 2, 28, 6):
            grids = ["ifs/0p25"]
        else:
            grids = ["0p25", "0p4-beta"] if run >= dt.datetime(2024, 2, 1) else ["0p4-beta"]
        stems = [f"{run:%Y%m%d/%H}z/{grid}/{stream}/{run:%Y%m%d%H%M%S}-{step}h-{stream}-fc" for grid in grids]
        return [(f"{stem}.grib2", f"{stem}.index") for stem in stems]

    def entries(self, index: str) -> Iterator[Entry]:
        """Read lines of JSON, each with MARS keys, `_offset` and `_length`."""
        for line in (json.loads(text) for text in index.splitlines() if text.strip()):
            start, stop = int(line["_offset"]), int(line["_offset"]) + int(line["_length"])
            if line.get("levtype") == "pl" and line["param"] in _IFS_LEVELS:
                yield Entry(_IFS_LEVELS[line["param"]], float(line["levelist"]), start, stop)
            elif line.get("levtype") == "sfc" and line["param"] in _IFS_SURFACE:
                yield Entry(_IFS_SURFACE[line["param"]], None, start, stop)


_GFS_LEVELS = {
    "TMP": "temperature",
    "SPFH": "specific_humidity",
    "RH": "relative_humidity",
    "HGT": "height",
    "UGRD": "eastward_wind",
    "VGRD": "northward_wind",
}
_GFS_SURFACE = {
    "PRES": "surface_pressure",
    "TMP": "skin_temperature",
    "LAND": "land_fraction",
    "SNOD": "snow_depth",
    "ICEC": "sea_ice_fraction",
}
_IFS_LEVELS = {
    "t": "temperature",
    "q": "specific_humidity",
    "r": "relative_humidity",
    "gh": "height",
    "u": "eastward_wind",
    "v": "northward_wind",
}
_IFS_SURFACE = {
    "sp": "surface_pressure",
    "skt": "skin_temperature",
    "lsm": "land_fraction",
    "sd": "snow_water",
}
