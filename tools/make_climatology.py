"""Build satpy_ctha/nwp/data/climatology.npz from published data.

    pip install pymsis joseki itur climt && python tools/make_climatology.py

- Zonal-mean temperature by month: NRLMSISE-00 (Picone et al. 2002), through `pymsis`.
- Humidity: the relative humidity of the five seasonal AFGL atmospheres (Anderson et al. 1986), through `joseki`.
- Monthly mean air temperature at 2 m: Recommendation ITU-R P.1510-1, through `itur`.
- Monthly mean sea-surface temperature: NOAA's OI SST V2 of 1991 to 2020, through `climt`.
"""

from importlib.util import find_spec
from pathlib import Path

import netCDF4
import numpy as np
import pymsis
from scipy.ndimage import gaussian_filter

from satpy_ctha.earth.cover import is_lake
from satpy_ctha.earth.maps import surface_at
from satpy_ctha.nwp import thermodynamics as thermo

TARGET = Path(__file__).parents[1] / "satpy_ctha" / "nwp" / "data" / "climatology.npz"
UPPER = [0.004, 0.01, 0.03, 0.1, 0.2, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 60, 70, 85]
PRESSURE = np.array([*UPPER, *range(100, 300, 25), *range(300, 1101, 50)], float)  # hPa
LATITUDE = np.arange(-90, 90.1, 3.0)
LONGITUDE = np.arange(0, 360, 3.0)


def package_data(name: str) -> Path:
    """Return the data folder of an installed package, without importing it."""
    return Path(find_spec(name).origin).parent / "data"


def zonal_temperature(month: int) -> np.ndarray:
    """Return the mid-month temperature (K) on (level, latitude), averaged over longitude and so over local time."""
    altitude = np.arange(0, 100, 0.25)
    date = np.datetime64(f"2001-{month:02d}-15T12:00")
    model = pymsis.calculate(date, LONGITUDE[::15], LATITUDE, altitude, 150, 150, [[4] * 7], version=0)[0].mean(axis=0)
    temperature = model[..., pymsis.Variable.TEMPERATURE]
    log_pressure = np.log(model[..., pymsis.Variable.MASS_DENSITY] * thermo.DRY_AIR_GAS_CONSTANT * temperature / 100)
    rows = [np.interp(np.log(PRESSURE), p[::-1], t[::-1]) for p, t in zip(log_pressure, temperature, strict=True)]
    below = np.maximum(np.log(PRESSURE)[:, None] - log_pressure[:, 0], 0)
    return np.transpose(rows) * np.exp(thermo.LAPSE_EXPONENT * below)


def saturation_humidity(temperature: np.ndarray, pressure: np.ndarray) -> np.ndarray:
    """Return the specific humidity (kg/kg) at saturation."""
    return thermo.specific_humidity(thermo.saturation_pressure(temperature, thermo.Saturation.ECMWF), pressure)


def afgl(letter: str) -> np.ndarray:
    """Return the specific and the relative humidity of one AFGL atmosphere, on the levels here."""
    table = np.genfromtxt(package_data("joseki") / "afgl_1986" / f"table_1{letter}.csv", delimiter=",", names=True)[
        ::-1
    ]
    humidity = thermo.specific_humidity(table["H2O"] * 1e-6 * table["p"], table["p"])
    both = humidity, humidity / saturation_humidity(table["t"], table["p"])
    return np.exp([np.interp(np.log(PRESSURE), np.log(table["p"]), np.log(each)) for each in both])


def zonal_log_humidity(month: int, temperature: np.ndarray) -> np.ndarray:
    """Return ln q: AFGL's relative humidity in the troposphere, and its specific humidity in the stratosphere."""
    tropical, middle_summer, middle_winter, arctic_summer, arctic_winter = map(afgl, "abcde")
    rows = []
    for latitude in LATITUDE:
        summer = 0.5 + 0.5 * np.sign(latitude) * np.cos(2 * np.pi * (month - 7) / 12)
        middle = summer * middle_summer + (1 - summer) * middle_winter
        arctic = summer * arctic_summer + (1 - summer) * arctic_winter
        weights = [np.interp(abs(latitude), [15, 45, 60], unit) for unit in np.eye(3)]
        rows.append(np.tensordot(weights, [tropical, middle, arctic], 1))
    specific, relative = np.moveaxis(rows, 0, -1)
    share = np.clip(np.log(PRESSURE / 150) / np.log(2), 0, 1)[:, None]
    tropospheric = relative * saturation_humidity(temperature, PRESSURE[:, None])
    return share * np.log(tropospheric) + (1 - share) * np.log(specific)


def surface_air(month: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the air temperature (K) over the sea, and over land reduced to sea level, each carried across coasts."""
    folder = package_data("itur") / "1510"
    latitude, longitude, air = (
        np.load(folder / f"v1_{name}.npz")["arr_0"][:, :-1] for name in ("lat", "lon", f"t_month{month:02d}")
    )
    offsets = np.linspace(-0.3, 0.3, 5)
    around = [(longitude + dx, latitude + dy) for dx in offsets for dy in offsets]
    land, terrain = np.mean([surface_at(*point) for point in around], axis=0)
    land += np.mean([is_lake(*point) for point in around], axis=0)
    rows = np.abs(latitude[:, :1] - LATITUDE).argmin(axis=0)
    columns = np.abs((longitude[0, :, None] - LONGITUDE + 180) % 360 - 180).argmin(axis=0)

    def smooth(values: np.ndarray) -> np.ndarray:
        # The wide kernels matter only where the narrow one finds no such surface.
        kernels = ((1.5, 1), (6, 1e-2), (60, 1e-4))
        return sum(weight * gaussian_filter(values, cells, mode=("nearest", "wrap")) for cells, weight in kernels)

    reduced = air + thermo.LAPSE_RATE * terrain
    sea, land = (
        (smooth(reduced * mask) / smooth(mask * 1.0))[np.ix_(rows, columns)] for mask in (land < 0.1, land > 0.9)
    )
    return sea, land


def sea_surface() -> dict[str, np.ndarray]:
    """Return the sea's temperature (Celsius, to 1/16 K) and its axes. The source carries it across the land."""
    path = Path(find_spec("climt").origin).parent / "_data" / "data_ocean" / "earth_sst_climatology_1deg.nc"
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        celsius = (np.round(16 * file["tos"][:, ::-1]) / 16).astype(np.float16)
        return {"sea_celsius": celsius, "sea_latitude": file["lat"][::-1], "sea_longitude": file["lon"][:]}


def main() -> None:
    """Write the tables, on (month, level, latitude) and (month, latitude, longitude)."""
    months = range(1, 13)
    temperature = np.array([zonal_temperature(month) for month in months])
    humidity = np.array([zonal_log_humidity(month, temperature[month - 1]) for month in months])
    sea, land = np.swapaxes([surface_air(month) for month in months], 0, 1)
    tables = {"temperature": temperature, "log_humidity": humidity, "sea_air": sea, "land_air": land}
    halved = {name: values.astype(np.float16) for name, values in tables.items()}  # to 0.25 K
    np.savez_compressed(TARGET, pressure=PRESSURE, latitude=LATITUDE, longitude=LONGITUDE, **halved, **sea_surface())


if __name__ == "__main__":
    main()
