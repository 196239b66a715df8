"""Simulated against observed clear-sky radiances (Ringer 1998, section 4)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import dask
import numpy as np
import pandas as pd
from satpy import Scene

from satpy_ctha._numerics.interpolation import to_pixels
from satpy_ctha._numerics.tiling import box_rim
from satpy_ctha.analysis.positions import check_box_size, lonlats_at
from satpy_ctha.analysis.scenes import inputs_of, warn
from satpy_ctha.errors import InputError
from satpy_ctha.flags import Mask
from satpy_ctha.nwp import Atmosphere, Profiles, select_atmosphere
from satpy_ctha.retrieval.published import radiance
from satpy_ctha.retrieval.tile import Tile
from satpy_ctha.scene.inputs import Inputs
from satpy_ctha.tiles.graph import Retrieval

CLASSES = ("under_10_percent", "10_to_20_percent", "over_20_percent")
_LATITUDE_BAND, _TIME_BAND = 10, 3  # degrees, hours
_KEYS = ["source", "channel", "box"]


def clear_sky_boxes(
    scene: Scene,
    others: Mapping[str, Profiles | None] | None = None,
    box_size: int = 32,
    min_pixels: int = 10,
    label: str | None = None,
) -> pd.DataFrame:
    """Return the mean observed and simulated radiance of each box's clear pixels, for each channel and NWP source.

    The simulation is not corrected to the scene. All sources are judged on the same pixels: those that are clear
    with each of them and have its data. docs/studies.md lists the columns.

    Args:
        scene: One scan, with any NWP. Nothing need be loaded, and it is left as it was.
        others: More NWP by label, from ``open_profiles``. None stands for the climatology.
        box_size: In pixels.
        min_pixels: A box with fewer clear pixels is left out.
        label: Of the Scene's own NWP; by default its file names.
    """
    check_box_size(box_size)
    inputs = inputs_of(scene)
    own, time = inputs.atmosphere, inputs.imager.time
    sources = {label or own.attrs["nwp_source"]: own}
    for name, profiles in (others or {}).items():
        if name in sources:
            raise InputError(f"Two NWP sources are both labelled {name!r}")
        sources[name] = Atmosphere(time, own.settings) if profiles is None else select_atmosphere(profiles, time)
        if profiles is not None and (message := sources[name].warning):
            warn(message)
    retrievals = [Retrieval(replace(inputs, atmosphere=each), box_rim(1)) for each in sources.values()]
    tiles = zip(*(retrieval.delayed(retrieval.tiles).values() for retrieval in retrievals), strict=True)
    add_up = partial(_sums, box_size, inputs.channels[0].shape[1], [not a.is_climatology for a in sources.values()])
    sums = pd.concat(dask.compute(*(dask.delayed(add_up, name="ctha-clear-sums")(*same) for same in tiles)))
    sums = sums.groupby(_KEYS).sum()  # a box may lie in several tiles
    return _table(sums[sums["pixels"] >= min_pixels], inputs, list(sources), box_size)


def _sums(size: int, width: int, is_nwp: list[bool], *tiles: Tile) -> pd.DataFrame:
    """Return sums over the clear pixels of one core, for each source, channel and box."""
    first = tiles[0]
    core, inner = first.place.core, first.place.inner.slices
    clear = np.logical_and.reduce([tile.mask == Mask.CLEAR for tile in tiles])
    for tile, expected in zip(tiles, is_nwp, strict=True):
        if expected and tile.background.from_climatology.any():  # beyond a regional model's edge
            clear &= to_pixels(tile.background.from_climatology.astype(np.float32), tile.spacing, *clear.shape) < 1e-3
    y, x = np.nonzero(clear[inner])
    rows, columns = y + core.top, x + core.left
    boxes, member = np.unique(rows // size * width + columns // size, return_inverse=True)
    parts = []
    for source, tile in enumerate(tiles):
        guess = tile.simulator.first_guess()
        for channel in range(len(tile.imager.channels)):
            observed, simulated = (
                radiance(tile, channel, image[inner][y, x])
                for image in (tile.temperatures[channel], tile.clear_temperature(guess, channel))
            )
            valid = np.isfinite(observed)
            terms = {"pixels": valid, "row": rows, "column": columns, "land": tile.surface.land[inner][y, x]}
            terms |= {"observed": observed, "simulated": simulated}
            totals = {name: np.bincount(member[valid], each[valid], len(boxes)) for name, each in terms.items()}
            parts.append(pd.DataFrame({"source": source, "channel": channel, "box": boxes} | totals))
    return pd.concat(parts)


def _table(sums: pd.DataFrame, inputs: Inputs, labels: list[str], size: int) -> pd.DataFrame:
    sums = sums[sums["pixels"] > 0]
    means, imager = sums.div(sums["pixels"], axis=0), inputs.imager
    source, channel, box = (sums.index.get_level_values(key).to_numpy(int) for key in _KEYS)
    longitude, latitude = lonlats_at(inputs, *(means[name].round().to_numpy(int) for name in ("row", "column")))
    radiances = means[["observed", "simulated"]].to_numpy().T
    temperatures = np.empty_like(radiances)
    for n, each in enumerate(imager.channels):
        temperatures[:, channel == n] = each.brightness_temperature(radiances[:, channel == n])
    row, column = np.divmod(box, inputs.channels[0].shape[1])
    table = pd.DataFrame(
        {
            "nwp": np.array(labels)[source],
            "time": pd.Timestamp(imager.time).floor("s"),
            "channel": np.array([each.name for each in imager.channels])[channel],
            "role": np.array(imager.roles)[channel],
            "first_row": row * size,
            "first_column": column * size,
            "longitude": longitude,
            "latitude": latitude,
            "local_time": (imager.time.hour + imager.time.minute / 60 + longitude / 15) % 24,
            "surface": np.where(means["land"] >= 0.5, "land", "sea"),
            "clear_pixels": sums["pixels"].to_numpy(int),
            "observed": radiances[0],
            "simulated": radiances[1],
            "difference_percent": 100 * (radiances[1] / radiances[0] - 1),
            "observed_temperature": temperatures[0],
            "simulated_temperature": temperatures[1],
        }
    )
    return table.astype(dict.fromkeys(table.select_dtypes(float), np.float32))


def clear_sky_counts(boxes: pd.DataFrame) -> pd.DataFrame:
    """Return Ringer's tables 4.1 and 4.2 from one or more :func:`clear_sky_boxes` tables joined together.

    Land and sea are each counted as a whole, by latitude and by local solar time. ``bias`` and ``sd`` are those of
    simulated minus observed brightness temperature, in K.
    """
    size = boxes["difference_percent"].abs().to_numpy()
    terms = boxes[["nwp", "channel", "surface"]].assign(
        **dict(zip(CLASSES, (size < 10, (size >= 10) & (size <= 20), size > 20), strict=True)),
        kelvin=(boxes["simulated_temperature"] - boxes["observed_temperature"]).to_numpy(),
    )
    parts = []
    for by, width in (("all", 0), ("latitude", _LATITUDE_BAND), ("local_time", _TIME_BAND)):
        start = boxes[by].to_numpy() // width * width if width else np.nan
        groups = terms.assign(by=by, start=start, end=start + width).groupby(
            ["by", "channel", "surface", "start", "end", "nwp"], dropna=False
        )
        counts = {name: (name, "sum") for name in CLASSES}
        parts.append(groups.agg(boxes=("kelvin", "size"), **counts, bias=("kelvin", "mean"), sd=("kelvin", "std")))
    return pd.concat(parts).reset_index().astype(dict.fromkeys(("start", "end", "bias", "sd"), np.float32))
