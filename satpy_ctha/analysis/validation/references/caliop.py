"""CALIOP's level-2 vertical feature mask and layer products (HDF4). Altitudes are above sea level."""

import numpy as np
import pandas as pd

from satpy_ctha.analysis.validation.references.base import Profiles, Track
from satpy_ctha.analysis.validation.references.files import File
from satpy_ctha.analysis.validation.references.layers import LAYER_GAP, Layers, at_bins, runs
from satpy_ctha.analysis.validation.sight import cartesian, lonlats
from satpy_ctha.analysis.validation.timing import seconds
from satpy_ctha.errors import InputError

_FLAGS = "Feature_Classification_Flags"
_INVALID, _CLEAR_AIR, _CLOUD, _AEROSOL, _SURFACE, _NO_SIGNAL = 0, 1, 2, 3, 5, 7  # in the flags' lowest three bits
_SHOTS = 15  # in a record of 5 km
_SHOT_RATE = 20.16  # Hz
_STRATOSPHERE = 3 * 55  # values that start a record of the mask. We give no height there, above 20.2 km.
# Then come two blocks of (profiles, bins from the top, top in m, depth of a bin in m).
_BLOCKS = ((5, 200, 20200.0, 60.0), (15, 290, 8200.0, 30.0))
_RECORD = _STRATOSPHERE + sum(profiles * bins for profiles, bins, _, _ in _BLOCKS)
_AEROSOL_PRODUCT_LAYERS = 8


def _middle(file: File, name: str) -> np.ndarray:
    """Return each record's value. The 5 km layer product has three: of the first, the middle and the last shot."""
    values = file.values(name).reshape(file.shapes[name][0], -1)
    return values[:, values.shape[1] // 2]


def _times(file: File) -> np.ndarray:
    if "Profile_UTC_Time" not in file:  # atomic time is at most 10 s ahead
        return seconds("1993-01-01") + _middle(file, "Profile_Time")
    share, day = np.modf(np.nan_to_num(_middle(file, "Profile_UTC_Time")))  # yymmdd.ffffffff
    dates = pd.to_datetime((20000000 + day).astype(int).astype(str), format="%Y%m%d", errors="coerce")
    return np.asarray((dates - pd.Timestamp(0)).total_seconds()) + share * 86400


class CaliopFeatureMask(Track):
    """One profile for each laser shot, 333 m apart."""

    kind = "CALIOP feature mask"
    is_geometric = True

    @staticmethod
    def recognises(file: File) -> bool:
        """Tell it by the length of its records."""
        return file.shapes.get(_FLAGS, ())[1:] == (_RECORD,)

    def read(self, file: File) -> Profiles:
        """Return the shots, with the coarser bins above 8.2 km repeated for each."""
        records = (file.raw(_FLAGS)[:, _STRATOSPHERE:] & 7).astype(np.uint8)
        ends = np.cumsum([profiles * bins for profiles, bins, _, _ in _BLOCKS])
        features = np.hstack(
            [
                block.reshape(-1, bins).repeat(_SHOTS // profiles, axis=0)
                for block, (profiles, bins, _, _) in zip(np.split(records, ends[:-1], axis=1), _BLOCKS, strict=True)
            ]
        )
        upper = np.concatenate([top - depth * np.arange(bins) for _, bins, top, depth in _BLOCKS])
        lower = np.append(upper[1:], upper[-1] - _BLOCKS[-1][3])
        first, last = runs(features == _CLOUD)
        blind = np.isin(features, (_INVALID, _NO_SIGNAL)).any(axis=1) & ~(features == _SURFACE).any(axis=1)
        beneath = (np.arange(len(upper)) > last[:, :1]) & np.isin(features, (_CLEAR_AIR, _AEROSOL))
        seen_through = np.einsum("ij,j", beneath, upper - lower) >= LAYER_GAP
        layers = Layers(at_bins(upper, first), (first[:, 0] >= 0) | ~blind, base=at_bins(lower, last))
        layers.thin = seen_through.astype(float)
        return Profiles(*_shots(_times(file), _middle(file, "Longitude"), _middle(file, "Latitude")), layers)


def _shots(time: np.ndarray, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the time and place of every shot from those of each record's middle one."""
    offsets = np.arange(_SHOTS) - _SHOTS // 2
    middle = cartesian(longitude, np.where(np.abs(latitude) <= 90, latitude, np.nan))
    steps = np.diff(middle, axis=1)
    steps[:, ~(np.linalg.norm(steps, axis=0) < 7500)] = np.nan  # a subset's records may jump
    ahead, behind = (np.pad(steps, ((0, 0), pad), constant_values=np.nan) for pad in ((0, 1), (1, 0)))
    step = np.nan_to_num(np.where(np.isnan(ahead), behind, ahead)) / _SHOTS
    points = middle[:, :, None] + step[:, :, None] * offsets
    return (time[:, None] + offsets / _SHOT_RATE).ravel(), *lonlats(points.reshape(3, -1))


class CaliopLayers(Track):
    """The cloud-layer products of 333 m, 1 km and 5 km, and the merged ones. Only 5 km has optical depths."""

    kind = "CALIOP cloud layers"
    is_geometric = True

    @staticmethod
    def recognises(file: File) -> bool:
        """Tell it by its tops."""
        return "Layer_Top_Altitude" in file

    def read(self, file: File) -> Profiles:
        """Return the layers that are cloud."""
        top = _altitudes(file, "Layer_Top_Altitude")
        if "Number_Layers_Found" in file:
            top[np.arange(top.shape[1]) >= _middle(file, "Number_Layers_Found")[:, None]] = np.nan
        if _FLAGS in file:
            other = ~np.isin(file.raw(_FLAGS) & 7, (_INVALID, _CLOUD)) & np.isfinite(top)
            top[other] = np.nan
            if top.shape[1] == _AEROSOL_PRODUCT_LAYERS and other.any() and np.isnan(top).all():
                raise InputError("this is CALIOP's aerosol-layer product, which has no clouds")
        layers = Layers(top, np.ones(len(top), bool))
        if "Layer_Base_Altitude" in file:
            layers.base = _altitudes(file, "Layer_Base_Altitude")
        opacity = file.values("Opacity_Flag") if "Opacity_Flag" in file else np.full(top.shape, np.nan)
        opacity[np.isnan(top) | (opacity > 1)] = np.nan
        layers.thin = 1 - opacity[np.arange(len(top)), np.isfinite(top).argmax(axis=1)]
        if "Feature_Optical_Depth_532" in file:
            depth = file.values("Feature_Optical_Depth_532")
            # Negative codes mark failed retrievals. An opaque layer's value is only that of its upper part.
            layers.optical_depth = np.where((depth < 0) | (opacity == 1), np.nan, depth)
            layers.thin = np.where((opacity == 1).any(axis=1), 0.0, layers.thin)
        _add_single_shots(file, layers)
        return Profiles(_times(file), _middle(file, "Longitude"), _middle(file, "Latitude"), layers)


def _altitudes(file: File, name: str) -> np.ndarray:
    metres = file.metres(name, usual_unit="km")
    return np.where(metres > -1000, metres, np.nan)  # -9999 km, declared or not


def _add_single_shots(file: File, layers: Layers) -> None:
    """Put back the low cloud that the 5 km product removes before it averages, where that covers most of a record."""
    if file.shapes.get("ssLayer_Top_Altitude", (0,))[0] != _SHOTS * len(layers.top):
        return
    tops = np.ma.masked_invalid(_altitudes(file, "ssLayer_Top_Altitude"))
    if f"ss{_FLAGS}" in file:
        tops[file.raw(f"ss{_FLAGS}") & 7 != _CLOUD] = np.ma.masked
    tops = tops.max(axis=1).reshape(-1, _SHOTS)
    top = np.where(tops.count(axis=1) > _SHOTS / 2, tops.mean(axis=1).filled(np.nan), np.nan)
    reached = layers.top if layers.base is None else layers.base
    top[(np.isfinite(layers.top) & (reached <= top[:, None])).any(axis=1)] = np.nan  # a layer holds it already
    layers.top = np.column_stack([layers.top, top])
    layers.base, layers.optical_depth = (
        None if each is None else np.column_stack([each, np.full(len(top), np.nan)])
        for each in (layers.base, layers.optical_depth)
    )
