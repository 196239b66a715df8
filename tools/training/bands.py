"""The channels to be trained, as ``imagers.toml`` describes them."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from training.crtm import on_levels, open_crtm
from training.response import SHORTWAVE, Response

IMAGERS: dict[str, Any] = tomllib.loads((Path(__file__).parent / "imagers.toml").read_text())


@dataclass(frozen=True, eq=False)
class Band:
    """One channel of one platform."""

    sensor: str
    platform: str
    name: str
    response: Response
    planck: tuple[float, float, float]  #: wavenumber (cm-1), band offset (K) and band slope
    anchor: str | None = None  #: the CRTM file that it follows; None for all that overlap it
    #: CRTM's transmittance on (training profile, angle, level), if this is one of CRTM's own channels
    crtm: np.ndarray | None = field(default=None, repr=False)

    @property
    def is_shortwave(self) -> bool:
        """Whether this is a channel near 3.9 um, for which there is no result of CRTM's."""
        return self.planck[0] > SHORTWAVE

    @property
    def key(self) -> str:
        """Its entry in the sensor's coefficient file."""
        return f"{self.platform}.{self.name}"


def crtm_platform(file: str) -> str:
    """Return the platform name under which the channels of a CRTM file are shipped."""
    return f"CRTM {file}"


def load_bands(data: Path) -> list[Band]:
    """Return every platform's channels, and CRTM's."""
    bands = []
    for sensor, imager in IMAGERS.items():
        own = [
            Band(
                sensor,
                platform["name"],
                name,
                shape,
                (shape.centroid, *shape.band_correction()),
                platform.get("anchor"),
            )
            for platform in imager["platforms"]
            for name, shape in _responses(data, imager, platform).items()
        ]
        bands += own
        for file, model in imager.get("crtm", {}).items():
            bands += _crtm_bands(data, file, [band for band in own if band.platform == model and not band.is_shortwave])
    return bands


def _responses(data: Path, imager: dict[str, Any], platform: dict[str, Any]) -> dict[str, Response]:
    responses = {name: Response.from_limits(*limits) for name, limits in platform.get("limits", {}).items()}
    if "response" in platform:
        files = {name: platform["response"].format(part) for name, part in imager["files"].items()}
        responses |= {name: Response.from_file(data / "srf", file) for name, file in files.items()}
    return responses | {name: responses[name].moved(centre) for name, centre in platform.get("centres", {}).items()}


def _crtm_bands(data: Path, file: str, models: list[Band]) -> list[Band]:
    """CRTM's files hold no responses, so a real one is moved to CRTM's centroid and stretched to its width."""
    crtm = open_crtm(data, file, held_out=False)
    transmittance = on_levels(crtm, crtm.transmittance.values)
    bands = []
    for i, model in enumerate(models):
        wavenumber, offset, slope = (float(crtm[name][i]) for name in ("wavenumber", "band_c1", "band_c2"))
        # The offset is proportional to the response's variance, if fitted over the same temperatures as CRTM's.
        variance = offset / model.response.band_correction(150, 340)[0]
        response = model.response.moved(wavenumber, np.sqrt(variance))
        planck = wavenumber, offset, slope
        bands.append(
            Band(model.sensor, crtm_platform(file), model.name, response, planck, file, transmittance[:, :, i])
        )
    return bands
