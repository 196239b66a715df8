"""The site-wide NWP settings in `satpy.config`."""

from dataclasses import dataclass, field
from typing import Any

from satpy_ctha.errors import InputError

DOWNLOAD_SOURCES = ("gfs", "ifs", "era5")


@dataclass(frozen=True)
class Settings:
    """The values under `ctha`, read once, as a task may run in a process with another configuration."""

    nwp_max_age_hours: float = 6.0
    sounding_max_distance_km: float = 2000.0
    require_nwp: bool = False
    nwp_files: tuple[str, ...] = ()
    nwp_download: str = ""
    nwp_mirror: str = field(default="", repr=False)  # it may hold a password
    nwp_cache: str = ""
    nwp_cache_gb: float = 5.0

    @classmethod
    def from_config(cls) -> "Settings":
        """Return the current settings."""
        files = _get("nwp_files") or ()
        return cls(
            _number("nwp_max_age_hours"),
            _number("sounding_max_distance_km"),
            switch("require_nwp", _get("require_nwp")),
            tuple(map(str, files if isinstance(files, list | tuple) else [files])),
            _download_source(),
            str(_get("nwp_mirror") or ""),
            str(_get("nwp_cache") or ""),
            _number("nwp_cache_gb"),
        )


def _get(key: str) -> Any:
    import satpy

    value = satpy.config.get(f"ctha.{key}", None)
    return getattr(Settings, key) if value is None else value


def _number(key: str) -> float:
    try:
        if (value := float(_get(key))) >= 0:
            return value
    except (TypeError, ValueError):
        pass
    raise InputError(f"ctha.{key} must be a number, zero or more, not {_get(key)!r}")


def switch(key: str, value: Any) -> bool:
    """Return the value of a true-or-false setting under `ctha`, or refuse it."""
    word = str(value).lower()  # an environment variable arrives as text
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise InputError(f"ctha.{key} must be true or false, not {value!r}")
    return word in ("true", "yes", "on", "1")


def _download_source() -> str:
    word = str(_get("nwp_download") or "none").lower()
    if word not in (*DOWNLOAD_SOURCES, "none"):
        raise InputError(f"ctha.nwp_download must be {', '.join(DOWNLOAD_SOURCES)} or none, not {word!r}")
    return "" if word == "none" else word
