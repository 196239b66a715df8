"""The published methods on one tile, each alone."""

from typing import Any, NamedTuple

import numpy as np

from satpy_ctha._numerics.interpolation import profile_at_levels
from satpy_ctha._numerics.tiling import boxes
from satpy_ctha.flags import Mask
from satpy_ctha.methods import intercept, nsmc
from satpy_ctha.methods.ratioing import ratioing_levels
from satpy_ctha.methods.split_window import semi_transparent
from satpy_ctha.methods.window import window_levels
from satpy_ctha.retrieval.simulation import Simulation
from satpy_ctha.retrieval.tile import Tile


class Answer(NamedTuple):
    """A method's level in each pixel of the core, and the core's node tables that turn it into a product."""

    level: np.ndarray
    profiles: dict[str, np.ndarray]
    spacing: int
    temperature: np.ndarray | None = None
    """Set by a method whose answer is a temperature."""


def product(answer: Answer, quantity: str) -> np.ndarray:
    """Return a method's ``height``, ``pressure`` or ``temperature``."""
    if quantity == "temperature" and answer.temperature is not None:
        return answer.temperature
    return profile_at_levels(answer.profiles[quantity], answer.spacing, answer.level, 0, 0)


def _answer(tile: Tile, simulation: Simulation, level: np.ndarray) -> Answer:
    inner = tile.place.inner
    nodes = inner.nodes(tile.spacing).slices
    profiles = {name: getattr(simulation, name)[nodes].copy() for name in ("height", "pressure", "temperature")}
    return Answer(level[inner.slices].copy(), profiles, tile.spacing)


def _cloudy_core(tile: Tile) -> np.ndarray:
    cloudy, core = np.zeros_like(tile.cloudy), tile.place.inner.slices
    cloudy[core] = tile.cloudy[core]
    return cloudy


def radiance(tile: Tile, channel: int, temperature: np.ndarray | None = None) -> np.ndarray:
    """Return a channel's measured radiances, or its radiances at other brightness temperatures."""
    return tile.imager.channels[channel].radiance(tile.temperatures[channel] if temperature is None else temperature)


def calculated(
    tile: Tile, simulation: Simulation, absorbing: int
) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray, np.ndarray, int]:
    """Return the ``clear``, ``curves``, ``tropopause`` and ``spacing`` arguments of the two-channel methods."""
    clear_window, clear_absorbing = (radiance(tile, c, tile.clear_temperature(simulation, c)) for c in (0, absorbing))
    curves = np.concatenate([simulation.overcast[0], simulation.overcast[absorbing], simulation.pressure], axis=-1)
    return (clear_window, clear_absorbing), curves, simulation.tropopause, tile.spacing


def window(tile: Tile) -> Answer:
    """Return the window method's answer."""
    simulation = tile.from_nwp
    measured = np.where(_cloudy_core(tile), radiance(tile, 0), np.nan)
    return _answer(
        tile, simulation, window_levels(measured, simulation.overcast[0], simulation.tropopause, tile.spacing)
    )


def _ratioing(tile: Tile, role: str, max_pressure: float, min_signal: float) -> Answer:
    absorbing = tile.imager.index(role)
    measured = (np.where(_cloudy_core(tile), radiance(tile, 0), np.nan), radiance(tile, absorbing))
    level = ratioing_levels(
        measured, *calculated(tile, tile.corrected, absorbing), float(max_pressure), float(min_signal)
    )
    return _answer(tile, tile.corrected, level)


def water_vapour_ratioing(tile: Tile, **options: float) -> Answer:
    """Return the answer of ratioing water vapour against the window."""
    return _ratioing(tile, "water_vapour", **options)


def co2_ratioing(tile: Tile, **options: float) -> Answer:
    """Return the answer of ratioing 13.3 um against the window."""
    return _ratioing(tile, "co2", **options)


def intercept_image(tile: Tile, split_window_threshold: float | None) -> intercept.Box:
    """Return the tile's pixels as the intercept sees them. Without a threshold (K) none is semi-transparent."""
    water_vapour, split = radiance(tile, tile.imager.index("water_vapour")), tile.imager.index("split_window")
    present = np.isfinite(water_vapour)
    cloudy, thin = tile.cloudy & present, np.zeros_like(present)
    if split_window_threshold is not None:
        clear_difference = tile.clear_temperature(tile.corrected, 0) - tile.clear_temperature(tile.corrected, split)
        thin = cloudy & semi_transparent(
            tile.temperatures[0], tile.temperatures[split], clear_difference, split_window_threshold
        )
    return intercept.Box(radiance(tile, 0), water_vapour, (tile.mask == Mask.CLEAR) & present, cloudy, thin)


def intercept_options(**options: Any) -> intercept.Options:
    """Return the kernel's options, each of the type that it was compiled for."""
    return intercept.Options(
        **{name: type(intercept.Options._field_defaults[name])(value) for name, value in options.items()}
    )


def water_vapour_intercept(
    tile: Tile, variant: str, box_size: int, split_window_threshold: float, **options: Any
) -> Answer:
    """Return the answer of one variant of the intercept."""
    image = intercept_image(tile, split_window_threshold if variant == "split_window" else None)
    edges = boxes(tile.place.core, tile.place.outer, box_size)
    arguments = calculated(tile, tile.from_nwp, tile.imager.index("water_vapour"))
    level = intercept.intercept_levels(
        intercept.Variant[variant.upper()].value, image, edges, *arguments, intercept_options(**options)
    )
    return _answer(tile, tile.from_nwp, level)


def nsmc_options(correlation_limits: list[float], slope_caps: list[float], **options: float) -> nsmc.Options:
    """Return the kernel's options, with the correlation limits falling."""
    limits, caps = zip(
        *sorted(zip(map(float, correlation_limits), map(float, slope_caps), strict=True), reverse=True), strict=True
    )
    return nsmc.Options(
        **{name: float(value) for name, value in options.items()}, correlation_limits=limits, slope_caps=caps
    )


def nsmc_scheme(tile: Tile, box_size: int, **options: Any) -> Answer:
    """Return the NSMC scheme's answer. Its temperature is looked up in the air's profile, not in radiances."""
    simulation, edges = tile.from_nwp, boxes(tile.place.core, tile.place.outer, box_size)
    water_vapour = tile.temperatures[tile.imager.index("water_vapour")]
    temperature = nsmc.nsmc_temperatures(
        tile.temperatures[0], water_vapour, tile.cloudy, edges, nsmc_options(**options)
    )
    level = window_levels(temperature, simulation.temperature, simulation.tropopause, tile.spacing)
    return _answer(tile, simulation, level)._replace(temperature=temperature[tile.place.inner.slices].copy())
