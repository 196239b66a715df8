"""An infrared cloud mask, the same by day and night."""

from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import buffers, fill_row, fill_surface_row
from satpy_ctha._numerics.jit import kernel
from satpy_ctha.flags import FILL, Mask
from satpy_ctha.retrieval.clear_sky import ClearSkyError
from satpy_ctha.retrieval.cloud_levels import LAPSE_RATE
from satpy_ctha.retrieval.observation import Observation

_SIGMAS = 1.645  # one clear pixel in twenty would fail, were the errors normal
_DOUBT_WIDENING = np.reshape([1.0, 0.3], (2, 1, 1))  # errors of a climatology have long tails: upwelling, fronts
_MAX_MARGIN = 10.0  # K
_DIFFERENCE_SIGMA = 0.2  # K; scatter of clear pixels in a difference of channels
_EDGE_CONTRAST = 1.5  # K within 3 x 3 pixels; sharper than all but the strongest ocean fronts


class Thresholds(NamedTuple):
    """What clear sky looks like at the nodes, in K, each on (surface, node row, node column)."""

    window: np.ndarray
    window_margin: np.ndarray
    split_difference: np.ndarray
    """The largest window minus split-window temperature."""
    water_vapour: np.ndarray
    """The lowest water-vapour temperature."""


def find_cloud(observed: Observation, clear: np.ndarray, error: ClearSkyError, contrast: np.ndarray) -> np.ndarray:
    """Return the cloud mask: the user's where it has an opinion, else that of the tests."""
    images, surface, background = observed.temperatures, observed.surface, observed.background
    # An absent channel's place goes to the window, which passes that test.
    split, water_vapour = (max(observed.imager.index(role), 0) for role in ("split_window", "water_vapour"))
    doubt = np.stack([background.sea_doubt, background.land_doubt])
    limits = thresholds(clear, error, background.unresolved, doubt, split, water_vapour)
    channels, ground = (images[0], images[split], images[water_vapour]), (surface.land, surface.coast, surface.relief)
    mask = cloud_mask(*channels, *ground, contrast, limits, observed.spacing)
    theirs = observed.user_mask
    return mask if theirs is None else np.where((theirs != FILL) & (mask != FILL), theirs, mask)


def thresholds(
    clear: np.ndarray, error: ClearSkyError, unresolved: np.ndarray, doubt: np.ndarray, split: int, water_vapour: int
) -> Thresholds:
    """Return the thresholds from clear temperatures and their errors on (surface, node row, node column, channel).

    ``unresolved`` is a further sigma of each surface's window temperature. ``doubt`` runs from 0 for fresh NWP to 1
    for the climatology. ``split`` and ``water_vapour`` are channel indices.
    """
    sigma = error.sigma
    window_sigma = np.sqrt(sigma[..., 0] ** 2 + error.scatter**2 + unresolved**2)
    fields = (
        clear[..., 0],
        np.minimum(_SIGMAS * (1 + _DOUBT_WIDENING * doubt) * window_sigma, _MAX_MARGIN),
        clear[..., 0] - clear[..., split] + 3 * np.hypot(sigma[..., split], _DIFFERENCE_SIGMA),
        clear[..., water_vapour] - 3 * sigma[..., water_vapour] - 1.0,
    )
    return Thresholds(*(np.ascontiguousarray(field, np.float32) for field in fields))


@kernel
def cloud_mask(
    window: np.ndarray,
    split_window: np.ndarray,
    water_vapour: np.ndarray,
    land: np.ndarray,
    coast: np.ndarray,
    relief: np.ndarray,
    contrast: np.ndarray,
    limits: Thresholds,
    spacing: int,
) -> np.ndarray:
    """Return the mask of brightness temperature images. A test whose channel is NaN finds no cloud.

    A pixel is cloudy if the window is colder than clear sky by the margin. Half the margin is enough at a sharp
    edge over open sea, or where water vapour is too cold as well. A split-window difference above clear sky's is
    enough in any pixel that is colder than clear sky.
    """
    rows, columns = window.shape
    mask = np.empty((rows, columns), np.int8)
    clear, margin, difference, driest, other, other_margin = buffers(6, columns)
    for y in range(rows):
        fill_surface_row(limits.window, spacing, y, land[y], clear)
        fill_surface_row(limits.window_margin, spacing, y, land[y], margin)
        fill_surface_row(limits.split_difference, spacing, y, land[y], difference)
        fill_row(limits.water_vapour[0], spacing, y, driest)
        if coast[y].any():  # navigation and the map are good to a pixel or two, so either surface may be in view
            fill_surface_row(limits.window, spacing, y, ~land[y], other)
            fill_surface_row(limits.window_margin, spacing, y, ~land[y], other_margin)
            for x in range(columns):
                if coast[y, x] and other[x] - other_margin[x] < clear[x] - margin[x]:
                    clear[x], margin[x] = other[x], other_margin[x]
        for x in range(columns):
            deficit = clear[x] - np.float32(LAPSE_RATE) * relief[y, x] - window[y, x]
            at_edge = (contrast[y, x] > _EDGE_CONTRAST) & ~land[y, x] & ~coast[y, x]
            cloudy = (
                (deficit > margin[x])
                | ((deficit + deficit > margin[x]) & (at_edge | (water_vapour[y, x] < driest[x])))
                | ((deficit > 0) & (window[y, x] - split_window[y, x] > difference[x]))
            )
            mask[y, x] = FILL if np.isnan(deficit) else Mask.CLOUDY.value if cloudy else Mask.CLEAR.value
    return mask


@kernel
def local_contrast(image: np.ndarray) -> np.ndarray:
    """Return the range of each pixel's 3 x 3 neighbourhood, ignoring NaN."""
    rows, columns = image.shape
    out = np.empty_like(image)
    highest, lowest = np.empty(columns + 2, np.float32), np.empty(columns + 2, np.float32)
    for y in range(rows):
        above, here, below = image[max(y - 1, 0)], image[y], image[min(y + 1, rows - 1)]
        highest[:], lowest[:] = -np.inf, np.inf
        for line in (above, here, below):
            for x in range(columns):
                highest[x + 1] = line[x] if line[x] > highest[x + 1] else highest[x + 1]
                lowest[x + 1] = line[x] if line[x] < lowest[x + 1] else lowest[x + 1]
        for x in range(columns):
            out[y, x] = max(highest[x], highest[x + 1], highest[x + 2]) - min(lowest[x], lowest[x + 1], lowest[x + 2])
    return out
