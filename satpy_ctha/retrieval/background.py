"""The atmosphere at a scene's nodes, and how far it can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from satpy_ctha._numerics.interpolation import LAND
from satpy_ctha.earth.cover import Cover
from satpy_ctha.retrieval.cloud_levels import LAPSE_RATE, at_levels, levels_of
from satpy_ctha.retrieval.geometry import Nodes

_SEA_SCATTER, _LAND_SCATTER = 0.4, 2.0  # K
_WET_SCATTER = 4.0  # K; of land among marshes and shifting shores
_STEADY_AIR = 600.0  # m above the ground
_SHALLOW_LAYER, _INVERSION_DEPTH, _MAX_INVERSION = 300.0, 2000.0, 5.0  # m, m, K

# Clear-sky sigma in K by role: with fresh NWP, with the climatology, and what remains after the scene's correction.
# Ringer (1998, section 4) found 10 to 20 % in water-vapour radiance (2 to 5 K) with the NWP of that time.
_SEA_ERRORS = {
    "window": (0.8, 2.5, 0.2),
    "split_window": (0.35, 1.0, 0.15),
    "short_window": (0.3, 0.6, 0.15),
    "phase_window": (0.5, 1.0, 0.2),
    "co2": (0.8, 2.5, 0.25),
    "water_vapour": (1.5, 6.0, 0.6),
    "mid_water_vapour": (1.5, 6.0, 0.6),
    "lower_water_vapour": (1.3, 5.0, 0.5),
}
# Land's skin temperature and emissivity are poorly known; quartz sand is darkest at 8.7 um.
_LAND_ERRORS = _SEA_ERRORS | {
    "window": (2.5, 4.5, 0.4),
    "split_window": (0.7, 1.3, 0.3),
    "short_window": (0.7, 0.9, 0.3),
    "phase_window": (2.5, 2.7, 0.8),
}


@dataclass(frozen=True)
class Background:
    """Arrays on (node row, node column[, level]); the levels are the forward model's."""

    nodes: Nodes
    temperature: np.ndarray
    specific_humidity: np.ndarray
    height: np.ndarray
    surface_pressure: np.ndarray
    surface_height: np.ndarray
    skin_temperature: np.ndarray
    land_fraction: np.ndarray
    from_climatology: np.ndarray
    map_elevation: np.ndarray
    """The map's height of the ground that the profile stands on, m. A pixel's relief is counted from it."""
    stale: np.ndarray
    air_doubt: np.ndarray
    """0 for fresh NWP, 1 for the climatology. So are the next two."""
    sea_doubt: np.ndarray
    land_doubt: np.ndarray
    snow_fraction: np.ndarray
    """Of the land, by the NWP; 0 where it does not say. So is the next, of the sea."""
    sea_ice_fraction: np.ndarray

    def _map(self, change: Callable[[np.ndarray], np.ndarray]) -> "Background":
        arrays = {f.name: change(getattr(self, f.name)) for f in fields(self) if f.name != "nodes"}
        return Background(Nodes(*map(change, self.nodes)), **arrays)

    def __getitem__(self, block: tuple[slice, slice]) -> "Background":
        return self._map(lambda array: array[block])

    def flattened(self) -> "Background":
        """Return the same nodes as a list of points."""
        return self._map(lambda array: array.reshape(-1, *array.shape[2:]))

    def clear_sky_sigmas(self, roles: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
        """Return the clear-sky sigma in K before and after the scene's correction, on (surface, ..., channel)."""

        def sigmas(table: dict[str, tuple[float, float, float]], skin_doubt: np.ndarray) -> np.ndarray:
            fresh, climatology, remaining = np.array([table[role] for role in roles], np.float32).T
            doubt = np.where(np.array(roles) == "window", skin_doubt[..., None], self.air_doubt[..., None])
            unresolved = np.where(np.array(roles) == "window", 4, 1)  # fronts and valleys that no climatology has
            prior = np.sqrt(fresh**2 + doubt**2 * (climatology**2 - fresh**2))
            return np.stack([prior, remaining * (1 + np.minimum(doubt, 1) * unresolved)])

        sea, land = sigmas(_SEA_ERRORS, self.sea_doubt), sigmas(_LAND_ERRORS, self.land_doubt)
        both = sea[:, None] + self.landness[..., None] * (land - sea)[:, None]
        slant = 1 + 0.5 * np.clip((np.nan_to_num(self.nodes.zenith_angle) - 60) / 20, 0, 1)[..., None]
        prior, floor = (both * slant).astype(np.float32)
        return prior, floor

    @property
    def landness(self) -> np.ndarray:
        """How far (0 to 1) the map's sea and land behave as land, on (surface, ...).

        Where the model has land, its skin temperature says little of the sea there. Where it has only water and the
        map has land, as in a flood, the model is believed.
        """
        flooded = np.clip((self.nodes.land_fraction - self.land_fraction - 0.5) / 0.3, 0, 1)
        return np.stack([self.land_fraction, 1 - flooded * (self.land_fraction < 0.1)])

    @property
    def cover(self) -> np.ndarray:
        """Each ``Cover``'s share of the land, with the NWP's snow, on (..., cover)."""
        shares = self.nodes.cover * (1 - self.snow_fraction[..., None])
        shares[..., Cover.SNOW] += self.snow_fraction
        return shares

    @property
    def skin_temperatures(self) -> np.ndarray:
        """K, on (surface, ...). Water does not follow the daily cycle of the model's land, but the air's mean."""
        above_ground = self.height - self.surface_height[..., None]
        level = levels_of(above_ground, np.full((*above_ground.shape[:-1], 1), _STEADY_AIR))
        air = at_levels(self.temperature, level)
        daily_mean = np.maximum(air[..., 0] + LAPSE_RATE * _STEADY_AIR, np.minimum(self.skin_temperature, 273))
        ashore = self.land_fraction * np.minimum(3 * (self.nodes.land_fraction + self.nodes.lake_fraction), 1)
        return np.stack([self.skin_temperature + ashore * (daily_mean - self.skin_temperature), self.skin_temperature])

    @property
    def unresolved(self) -> np.ndarray:
        """The sigma (K) of clear window pixels that comes of relief, of wet ground and of still air, on (surface, ...).

        Under an inversion that starts at the ground, cold pools form, and low cloud may be warmer than clear sky.
        """
        above_ground = self.height - self.surface_height[..., None]
        lowest, shallow = (np.argmax(above_ground < h, axis=-1)[..., None] for h in (0.0, _SHALLOW_LAYER))
        ground, aloft = (np.take_along_axis(self.temperature, k - 1, -1)[..., 0] for k in (lowest, shallow))
        warmest = np.where((above_ground > 0) & (above_ground < _INVERSION_DEPTH), self.temperature, 0).max(axis=-1)
        inversion = np.clip(aloft - ground + 0.5, 0, 1) * np.clip(warmest - ground, 0, _MAX_INVERSION)
        wet = np.minimum(3 * (self.nodes.cover[..., Cover.WETLAND] + self.nodes.lake_fraction), 1)
        terrain = np.hypot(LAPSE_RATE * self.nodes.roughness, _WET_SCATTER * wet) * self.landness[LAND]
        return np.stack([0.5 * inversion, np.hypot(0.5 * inversion, terrain)])

    @property
    def scatter(self) -> np.ndarray:
        """The expected sigma (K) of clear window pixels about their local mean, on (surface, ...)."""
        return _SEA_SCATTER + self.landness * (_LAND_SCATTER - _SEA_SCATTER)
