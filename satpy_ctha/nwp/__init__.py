"""From NWP files, radiosondes or the climatology to profiles at a place and time."""

from satpy_ctha.nwp.atmosphere import Atmosphere
from satpy_ctha.nwp.columns import Columns
from satpy_ctha.nwp.profiles import Profiles, as_dataset, open_profiles, select_atmosphere

__all__ = ["Atmosphere", "Columns", "Profiles", "as_dataset", "open_profiles", "select_atmosphere"]
