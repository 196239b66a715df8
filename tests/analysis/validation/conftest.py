"""Made-up results with known heights, hand-worked parallax, and writers of reference files."""

from datetime import datetime, timedelta

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Proj
from pyresample import create_area_def
from satpy import Scene

from satpy_ctha.analysis import validate


class Made:
    """Builders, as one fixture."""

    NOON = datetime(2020, 4, 1, 12)

    def __init__(self, folder):
        self.folder = folder

    @staticmethod
    def area(longitude=10.0, latitude=50.0, satellite=0.0, shape=(40, 40), size=3000.0, sweep="y"):
        grid = {"proj": "geos", "lon_0": satellite, "h": 35785831, "a": 6378169, "b": 6356583.8, "sweep": sweep}
        centre = Proj(grid)(longitude, latitude)
        return create_area_def("made", grid, center=centre, shape=shape, resolution=size)

    @staticmethod
    def steps(shape=(40, 40)):
        """Heights that differ between any two neighbours, with clear sky in the first columns."""
        rows, columns = np.indices(shape)
        return np.where(columns < 4, np.nan, 2000.0 + 200 * rows + 70 * columns)

    def scan(self, height=None, area=None, start=NOON, minutes=15, sensor="seviri", platform="Meteosat-11", **others):
        area = area or self.area()
        height = np.broadcast_to(self.steps(area.shape) if height is None else height, area.shape)
        attrs = {"area": area, "sensor": sensor, "platform_name": platform, "units": "m", "start_time": start}
        attrs |= {"end_time": start + timedelta(minutes=minutes), "orbital_parameters": others.pop("orbit", {})}
        scene = Scene()
        for name, values in ({"height": height} | others).items():
            values = np.broadcast_to(values, area.shape).astype(np.float32)
            scene[f"ctha_{name}"] = xr.DataArray(values, dims=("y", "x"), attrs=attrs).chunk(16)
        return scene

    @staticmethod
    def under(longitude, latitude, height, satellite):
        """Return the ground under clouds that are seen at some positions, by the law of sines on a sphere."""
        east, north, radius = np.radians(longitude - satellite), np.radians(latitude), 6371.0
        arc = np.arccos(np.cos(east) * np.cos(north))  # from the sub-satellite point
        zenith = np.arctan2(np.sin(arc), np.cos(arc) - radius / 42164.0)
        shift = zenith - np.arcsin(np.sin(zenith) * radius / (radius + np.nan_to_num(height) / 1000))
        bearing = np.arctan2(-np.sin(east), -np.sin(north) * np.cos(east))
        latitude = np.degrees(north + shift * np.cos(bearing))
        return longitude + np.degrees(shift * np.sin(bearing) / np.cos(north)), latitude

    def table(self, longitude, latitude, height, time=NOON + timedelta(minutes=11), name="table.csv", **others):
        columns = {"longitude": longitude, "latitude": latitude, "height": height} | others
        flat = dict(zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True))
        pd.DataFrame({"time": time} | flat).to_csv(self.folder / name, index=False)
        return self.folder / name

    def table_of(self, height, area=None, satellite=0.0, **others):
        """Return a table of the clouds that an image shows."""
        return self.table(*self.under(*(area or self.area()).get_lonlats(), height, satellite), height, **others)

    def netcdf(self, name, variables, **attrs):
        """Write arrays, or pairs of an array and its attributes, as they are."""
        with netCDF4.Dataset(self.folder / name, "w") as file:
            file.setncatts(attrs)
            for key, content in variables.items():
                values, own = content if isinstance(content, tuple) else (content, {})
                values, own = np.asarray(values), dict(own)
                for size in {*values.shape} - {len(each) for each in file.dimensions.values()}:
                    file.createDimension(f"n{size}", size)
                dims = [f"n{size}" for size in values.shape]
                variable = file.createVariable(key, values.dtype, dims, fill_value=own.pop("_FillValue", None))
                variable.set_auto_maskandscale(False)
                variable[...] = values
                variable.setncatts(own)
        return self.folder / name

    def hdf4(self, name, variables, **attrs):
        from pyhdf.SD import SD, SDC

        file = SD(str(self.folder / name), SDC.WRITE | SDC.CREATE)
        for key, value in attrs.items():
            setattr(file, key, value)
        for key, content in variables.items():
            values, own = content if isinstance(content, tuple) else (content, {})
            array = file.create(key, getattr(SDC, values.dtype.name.upper()), values.shape)
            array[:] = values
            for attribute, value in own.items():
                if attribute == "_FillValue":
                    array.setfillvalue(value)
                else:
                    setattr(array, attribute, value)
            array.endaccess()
        file.end()
        return self.folder / name

    def matches(self, scans, references, **options):
        validate(scans, references, self.folder / "out", **options)
        return pd.read_csv(self.folder / "out" / "validation_matches.csv")

    @staticmethod
    def overall(scans, references, **options):
        return validate(scans, references, **options).iloc[0]


@pytest.fixture
def made(tmp_path):
    return Made(tmp_path)


@pytest.fixture
def no_drawing(monkeypatch):
    """Skip rendering, which is most of the time that a small validation takes."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, path, **__: path.touch())
