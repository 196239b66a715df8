"""From a reference's samples to one row for each of our pixels that sees some."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyorbital.astronomy import sun_zenith_angle

from satpy_ctha.analysis.validation.heights import geopotential_height, typical_height
from satpy_ctha.analysis.validation.references.base import Image, Reference, platform_key
from satpy_ctha.analysis.validation.scans import BEST, EXTRAS, Scan
from satpy_ctha.analysis.validation.sight import along_sight, cartesian, lonlats
from satpy_ctha.analysis.validation.timing import as_times
from satpy_ctha.earth.maps import surface_at
from satpy_ctha.earth.view import satellite_zenith_angle
from satpy_ctha.flags import VIEW_LIMIT, Quality

_SAME_STATION = 1.0  # degrees of longitude, which move a top at 15 km by about 0.3 km
_SAME_CYCLE = 30.0  # s between a nominal start and the true one
_THIN_EMISSIVITY = 0.8  # that of a visible optical depth of 3
_MEANS = ("gap", "sample", "height", "squared", "from_pressure", "optical_depth", "thin", "multilayer")


class Reach(NamedTuple):
    """How many seconds before and after its scan line a sample may be."""

    before: float
    after: float


def shares_view(reference: Reference, scan: Scan) -> bool:
    """Tell whether a reference is from the scan's own satellite, or from one beside it."""
    if not isinstance(reference, Image) or reference.satellite is None:
        return False
    if reference.platform and platform_key(reference.platform) == platform_key(scan.platform):
        return True
    return abs((reference.satellite.longitude - scan.satellite.longitude + 180) % 360 - 180) <= _SAME_STATION


def gaps(reference: Reference, scan: Scan, time: np.ndarray, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Return how many seconds after our scan line the samples at some places in our image were taken."""
    is_nominal = isinstance(reference, Image) and not reference.has_exact_times
    if is_nominal and shares_view(reference, scan) and abs(reference.start - scan.start) < _SAME_CYCLE:
        return np.zeros(len(time))
    return time - scan.sweep.times_at(longitude, latitude)


def located(samples: pd.DataFrame, reference: Reference, scan: Scan) -> pd.DataFrame:
    """Return the samples that the scan sees, with their ``pixel``, their ``gap`` and a geopotential ``height``."""
    longitude, latitude, height, pressure = (
        samples[name].to_numpy(float, copy=True) for name in ("longitude", "latitude", "height", "pressure")
    )
    in_view = satellite_zenith_angle(longitude, latitude, scan.satellite) <= VIEW_LIMIT
    from_pressure = np.isfinite(pressure) & in_view
    height[from_pressure] = typical_height(
        pressure[from_pressure], longitude[from_pressure], latitude[from_pressure], scan.start
    )
    cloudy = np.isfinite(height) & in_view
    displaced = isinstance(reference, Image) and not reference.is_parallax_corrected and reference.satellite
    if not (displaced and shares_view(reference, scan)):
        if displaced:
            clouds = along_sight(displaced, cartesian(longitude[cloudy], latitude[cloudy]), height[cloudy])
        else:
            clouds = cartesian(longitude[cloudy], latitude[cloudy], height[cloudy])
        longitude[cloudy], latitude[cloudy] = lonlats(along_sight(scan.satellite, clouds))
    if reference.is_geometric:
        height = geopotential_height(height, latitude)
    in_view &= np.isfinite(longitude)
    pixel = np.full(len(samples), -1)
    pixel[in_view] = scan.pixels_at(longitude[in_view], latitude[in_view])
    samples = samples.assign(pixel=pixel, height=height, from_pressure=np.where(cloudy, from_pressure, np.nan))
    inside = pixel >= 0
    samples = samples[inside]
    return samples.assign(gap=gaps(reference, scan, samples["time"].to_numpy(), longitude[inside], latitude[inside]))


def averaged(parts: Iterable[pd.DataFrame], reference: Reference, scan: Scan, reach: Reach) -> pd.DataFrame:
    """Return the reference's means over each pixel, indexed by pixel. Those of clouds are over the cloudy samples."""
    totals = [_totals(part, reference, scan, reach) for part in parts]
    pixels = pd.Index(np.concatenate([total.index for total in totals]))
    seams = pixels[pixels.duplicated()]  # which have samples in several parts
    means = [_means(pd.concat([total[total.index.isin(seams)] for total in totals]).groupby(level=0).sum())]
    while totals:  # let go of each part, as a full disk is large
        total = totals.pop()
        means.append(_means(total[~total.index.isin(seams)]))
    return pd.concat(means).sort_index()


def _totals(samples: pd.DataFrame, reference: Reference, scan: Scan, reach: Reach) -> pd.DataFrame:
    """Return each pixel's sums and counts."""
    if not isinstance(reference, Image):
        samples = samples[samples["time"].between(scan.start - reach.before, scan.end + reach.after)]
    samples = located(samples, reference, scan)
    samples = samples[samples["gap"].between(-reach.before, reach.after)]
    groups = samples.assign(sample=samples.index, squared=samples["height"] ** 2).groupby("pixel")[list(_MEANS)]
    sums = groups.sum().astype(dict.fromkeys({*_MEANS} - {"height", "squared"}, np.float32))
    return sums.join(groups.count().astype(np.int32).add_prefix("count_"))


def _means(totals: pd.DataFrame) -> pd.DataFrame:
    means = pd.DataFrame({name: totals[name] / totals[f"count_{name}"] for name in _MEANS})
    means["spread"] = np.sqrt((means.pop("squared") - means["height"] ** 2).clip(lower=0))
    means["samples"] = totals["count_gap"]
    return means.assign(cloud_fraction=totals["count_height"] / totals["count_gap"]).astype(np.float32)


def matches(means: pd.DataFrame, ours: pd.DataFrame, reference: Reference, scan: Scan) -> pd.DataFrame:
    """Return the table of matches, with ``sample`` for the curtain. docs/validation.md lists the columns."""
    heights = [name for name in ours if name not in EXTRAS]
    ours = ours.reindex(index=means.index, columns=[*heights, *EXTRAS])
    if "ctha_cloud_mask" not in scan.datasets:
        ours["ctha_cloud_mask"] = ours[BEST].notna().astype(np.float32)
    longitude, latitude = scan.lonlats_at(means.index.to_numpy())
    has_data = (ours["ctha_cloud_mask"] >= 0).to_numpy() & np.isfinite(longitude)
    means, ours, longitude, latitude = means[has_data], ours[has_data], longitude[has_data], latitude[has_data]
    time = scan.sweep.times_at(longitude, latitude)
    cloudy = means["cloud_fraction"] >= 0.5
    height = means["height"] + means["from_pressure"] * _anomaly(ours, means, longitude, latitude, scan)
    thin = means["thin"].fillna((ours["ctha_emissivity"] < _THIN_EMISSIVITY).astype(float))
    quality = ours["ctha_quality"].where(ours["ctha_quality"] >= 0).astype("Int32")
    multilayer = means["multilayer"].fillna((quality.fillna(0) & Quality.MULTILAYER > 0).astype(float))
    rows, columns = np.divmod(means.index.to_numpy(), scan.shape[1])
    table = {
        "reference": reference.path.name,
        "platform": scan.platform,
        "time": as_times(time),
        "time_gap": means["gap"].round(1),
        "row": rows,
        "column": columns,
        "longitude": ((longitude + 180) % 360 - 180).round(4),
        "latitude": latitude.round(4),
        "satellite_zenith_angle": satellite_zenith_angle(longitude, latitude, scan.satellite).round(1),
        "solar_zenith_angle": sun_zenith_angle(as_times(time), longitude, latitude).round(1),
        "land": surface_at(longitude, latitude)[0].astype(np.int8),
        "thin": ((thin >= 0.5) & cloudy).astype(np.int8),
        "multilayer": ((multilayer >= 0.5) & cloudy).astype(np.int8),
        "reference_samples": means["samples"].astype(int),
        "reference_cloud_fraction": means["cloud_fraction"].round(3),
        "reference_height": height.where(cloudy).astype(np.float32).round(1),
        "reference_spread": means["spread"].where(cloudy).round(1),
        "reference_optical_depth": means["optical_depth"].where(cloudy).round(3),
        "ctha_cloud_mask": ours["ctha_cloud_mask"].astype(np.int8),
        "ctha_quality": quality,
        "ctha_emissivity": ours["ctha_emissivity"].round(3),
        "ctha_height_uncertainty": ours["ctha_height_uncertainty"].round(1),
    }
    return pd.DataFrame(table | {name: ours[name].round(1) for name in heights} | {"sample": means["sample"]})


def _anomaly(
    ours: pd.DataFrame, means: pd.DataFrame, longitude: np.ndarray, latitude: np.ndarray, scan: Scan
) -> np.ndarray:
    """Return how much higher (m) our top's pressure level is than in the climatology, where a pressure needs that.

    Our height and pressure are one point of the NWP's profile. With this added, the climatology gives only the
    thickness between our top and the reference's, and no NWP need be read.
    """
    anomaly = np.zeros(len(ours))
    needed = ((means["from_pressure"] > 0) & ours[BEST].notna() & ours["ctha_pressure"].notna()).to_numpy()
    typical = typical_height(ours["ctha_pressure"].to_numpy()[needed], longitude[needed], latitude[needed], scan.start)
    anomaly[needed] = ours[BEST].to_numpy()[needed] - typical
    return anomaly
