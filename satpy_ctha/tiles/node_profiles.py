"""The one task that reads NWP: profiles at a scene's nodes, and how far they can be trusted."""

import numpy as np

from satpy_ctha.earth.maps import surface_at
from satpy_ctha.flags import VIEW_LIMIT
from satpy_ctha.nwp import Atmosphere
from satpy_ctha.radiance import PRESSURE_LEVELS
from satpy_ctha.retrieval.background import Background
from satpy_ctha.retrieval.geometry import Geometry

# Hours over which an old forecast's error grows to the climatology's: weather changes in a day, the sea in weeks.
_AIR_MEMORY, _SEA_MEMORY = 24.0, 300.0
_STALE = 6.0  # hours
_GUESSED = 0.6  # doubt of a field that was filled in, or that one radiosonde gives for the whole scene


def sample_background(geometry: Geometry, atmosphere: Atmosphere, coverage_checked: bool) -> Background:
    """Return the atmosphere at the nodes. A node that no pixel needs repeats the first one's values."""
    nodes = geometry.nodes
    needed = np.isfinite(nodes.longitude)
    longitude, latitude = (a[needed] if needed.any() else np.zeros(1) for a in (nodes.longitude, nodes.latitude))
    seen = nodes.zenith_angle <= VIEW_LIMIT
    if seen.any() and not atmosphere.is_climatology and not coverage_checked:
        atmosphere.check_coverage(nodes.longitude[seen], nodes.latitude[seen])
    columns = atmosphere.columns(longitude, latitude, PRESSURE_LEVELS)
    point = np.where(needed, np.cumsum(needed).reshape(needed.shape) - 1, 0)
    from_climatology = columns.from_climatology[point]

    def doubt(memory: float, variable: str) -> np.ndarray:
        aged = 1 - np.exp(-atmosphere.age_hours / memory)
        guessed = _GUESSED if atmosphere.is_sounding or variable in atmosphere.filled else 0
        return np.where(from_climatology, 1, max(aged, guessed)).astype(np.float32)

    # A model's ground is smooth, whereas the climatology stands on the map's ground at the node itself.
    on_map = from_climatology | ("surface_pressure" in atmosphere.filled)
    lasting = np.float32(np.exp(-atmosphere.age_hours / _SEA_MEMORY))  # snow and ice last about as long
    return Background(
        nodes,
        columns.temperature[point],
        columns.specific_humidity[point],
        columns.height[point],
        columns.surface_pressure[point],
        columns.surface_height[point],
        columns.skin_temperature[point],
        columns.land_fraction[point],
        from_climatology,
        np.where(on_map, surface_at(longitude, latitude)[1][point], nodes.mean_elevation),
        ~from_climatology & (atmosphere.age_hours > _STALE),
        doubt(_AIR_MEMORY, "specific_humidity"),
        doubt(_SEA_MEMORY, "skin_temperature"),
        doubt(_AIR_MEMORY, "skin_temperature"),
        np.nan_to_num(columns.snow_fraction[point]) * lasting,
        np.nan_to_num(columns.sea_ice_fraction[point]) * lasting,
    )
