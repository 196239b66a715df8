"""Cloud-top heights from geostationary imagers and NWP profiles, as a satpy plugin."""

from typing import TYPE_CHECKING, Any

from satpy_ctha.scene.reader_kwargs import make_nwp_entry_optional

if TYPE_CHECKING:
    from satpy_ctha.nwp import open_profiles

__version__ = "0.2.0"
__all__ = ["open_profiles"]

make_nwp_entry_optional()


def __getattr__(name: str) -> Any:
    # satpy imports this package for every user, so the NWP code waits until it is asked for.
    if name == "open_profiles":
        from satpy_ctha.nwp import open_profiles

        return open_profiles
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
