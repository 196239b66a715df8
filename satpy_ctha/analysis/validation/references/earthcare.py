"""EarthCARE's lidar cloud-top height, ATL_CTH_2A. Its heights are above the WGS 84 ellipsoid."""

import numpy as np

from satpy_ctha.analysis.validation.references.base import Profiles, Track
from satpy_ctha.analysis.validation.references.files import File
from satpy_ctha.analysis.validation.references.layers import Layers
from satpy_ctha.analysis.validation.timing import seconds

_HEIGHT = "ScienceData/ATLID_cloud_top_height"
_NO_CLOUD, _GOOD, _LOW_CONFIDENCE = -1, 0, 1  # of quality_status; 2 and 3 are warnings and 4 is bad input
# Of simplified_uppermost_cloud_classification:
_THICK, _THIN, _THIN_OVER_THICK, _THICK_OVER_THICK, _THIN_OVER_THIN, _MAYBE_CLOUD = range(1, 7)


class EarthCare(Track):
    """One profile a kilometre."""

    kind = "EarthCARE ATL_CTH_2A"
    is_geometric = True

    @staticmethod
    def recognises(file: File) -> bool:
        """Tell it by its height."""
        return _HEIGHT in file

    def read(self, file: File) -> Profiles:
        """Return the tops, less those with a warning, as atrain_match does."""
        top = file.metres(_HEIGHT)

        def field(name: str, default: float | None = None) -> np.ndarray:
            name = f"ScienceData/{name}"
            return file.values(name) if name in file or default is None else np.full(top.shape, default)

        status, cloud_class = field("quality_status", _GOOD), field("simplified_uppermost_cloud_classification", np.nan)
        top[status == _NO_CLOUD] = np.nan
        geoid = field("geoid_offset", 0.0)
        known = np.isin(status, (_NO_CLOUD, _GOOD, _LOW_CONFIDENCE))
        known &= np.where(np.isnan(top), ~(cloud_class >= _THICK), np.isfinite(geoid))
        classified = (cloud_class >= _THICK) & (cloud_class < _MAYBE_CLOUD)
        layers = Layers(
            (top - geoid)[:, None],
            known,
            thin=np.where(classified, np.isin(cloud_class, (_THIN, _THIN_OVER_THICK, _THIN_OVER_THIN)), np.nan),
            multilayer=np.where(classified, cloud_class >= _THIN_OVER_THICK, np.nan),
        )
        return Profiles(seconds("2000-01-01") + field("time"), field("longitude"), field("latitude"), layers)
