"""What the profiles say at the nodes, in the terms that the networks take.

Channels stand in slots, one for each of the ``ROLES``, and an imager's missing roles are zero. Radiances are divided
by each channel's change per kelvin at 270 K. Heights are in km above the ground, or shares of the tropopause's.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.gathering import Table
from satpy_ctha._numerics.interpolation import LAND, at_level, within
from satpy_ctha._numerics.jit import leaf
from satpy_ctha.earth.cover import Cover
from satpy_ctha.radiance import Channel
from satpy_ctha.retrieval.clear_sky import ClearSkyError
from satpy_ctha.retrieval.cloud_levels import LAPSE_RATE, at_levels, cloud_temperature, levels_of
from satpy_ctha.retrieval.observation import Observation
from satpy_ctha.retrieval.roles import GAS_ROLES, ROLES
from satpy_ctha.retrieval.simulation import Simulation

SLOTS = {role: slot for slot, role in enumerate(ROLES)}
GAS_SLOTS = tuple(SLOTS[role] for role in GAS_ROLES)
SURFACE_SLOTS = tuple(slot for slot in SLOTS.values() if slot not in GAS_SLOTS)
SHARES = (0.2, 0.4, 0.58, 0.74, 0.88, 1.0)
"""The trial levels, as shares of the way to the tropopause."""
WINDOW_TEMPERATURES = np.arange(180.0, 317.0, 2.0, dtype=f32)
_BOUNDARY_LAYER = (300.0, 800.0, 1500.0, 2500.0)  # m


class NodeTables(NamedTuple):
    """Each table's sheets are sea and land, unless it says otherwise."""

    clear: Table
    """(2, slot): the radiance, and its change per metre of the ground's height."""
    overcast: Table
    """(share, slot): the radiance of opaque cloud. One sheet."""
    opaque: Table
    """For the opaque cloud of each of the ``WINDOW_TEMPERATURES``, which are the sheets: each slot's temperature less
    the window's (K); then the cloud's lowest and highest possible height, and the tropopause's."""
    setting: np.ndarray
    """All else, on (value, surface, node row, node column): see :func:`_setting`."""


def per_kelvin(channel: Channel, temperature: np.ndarray | float = 270.0) -> np.ndarray:
    """Return the change of a channel's radiance with temperature."""
    return (channel.radiance(temperature + 0.5) - channel.radiance(temperature - 0.5)).astype(f32)


def in_slots(by_channel: np.ndarray, roles: tuple[str, ...]) -> np.ndarray:
    """Return values on (..., channel) as (..., slot)."""
    out = np.zeros((*by_channel.shape[:-1], len(SLOTS)), f32)
    out[..., [SLOTS[role] for role in roles]] = by_channel
    return out


@leaf
def _opaque_cloud(curves: np.ndarray, height: np.ndarray, tropopause: np.ndarray, out: np.ndarray) -> None:
    """Fill in ``NodeTables.opaque`` on (sheet, node, value), from opaque temperatures on (node, level, slot)."""
    nodes, levels, slots = curves.shape
    for n in range(nodes):
        window, k = curves[n, :, 0], levels - 1
        for t in range(len(out) - 1, -1, -1):  # up from the ground, to the first level as cold
            while k > 0 and window[k] > WINDOW_TEMPERATURES[t]:
                k -= 1
            below = k + (k < levels - 1)
            share = within((WINDOW_TEMPERATURES[t] - window[k]) / within(window[below] - window[k], 1e-3, np.inf), 0, 1)
            for slot in range(slots):
                upper, lower = curves[n, k, slot], curves[n, below, slot]
                out[t, n, slot] = upper + f32(share) * (lower - upper) - WINDOW_TEMPERATURES[t]
            out[t, n, slots] = at_level(height[n], f32(k + share))
        k = np.int64(tropopause[n])
        for t in range(len(out)):  # down from the tropopause, to the first level as warm
            while k < levels - 2 and window[k + 1] < WINDOW_TEMPERATURES[t]:
                k += 1
            share = within((WINDOW_TEMPERATURES[t] - window[k]) / within(window[k + 1] - window[k], 1e-3, np.inf), 0, 1)
            out[t, n, slots + 1] = at_level(height[n], f32(k + share))
            out[t, n, slots + 2] = at_level(height[n], tropopause[n])


def _setting(
    observed: Observation, simulation: Simulation, error: ClearSkyError, opaque_window: np.ndarray
) -> np.ndarray:
    """Return the air, the ground, the view and the channels, and how well each is known, on (surface, ..., value)."""
    background, imager = observed.background, observed.imager
    height, air = simulation.height - simulation.height[..., -1:], simulation.temperature
    tropopause = at_levels(height, simulation.tropopause[..., None])
    coldest = at_levels(air, simulation.tropopause[..., None])
    clear = simulation.clear[..., :1]
    low_air = at_levels(air, levels_of(height, np.broadcast_to(np.array(_BOUNDARY_LAYER, f32), (*height.shape[:2], 4))))
    passing = simulation.transmittance[..., 1:] * -np.diff(height)
    sensed = in_slots(np.moveaxis(1 - passing.sum(axis=-1) / height[..., 0], 0, -1), imager.roles) * height[..., :1]
    wavelengths = in_slots(np.array([c.wavelength for c in imager.channels]), imager.roles)
    sigma, bias, noise = (in_slots(a, imager.roles) for a in (error.sigma, error.bias, error.noise))
    water_vapour, co2, split = SLOTS["water_vapour"], SLOTS["co2"], SLOTS["split_window"]
    parts = {
        "tropopause": tropopause / 1000,
        "its temperature": (coldest - 210) / 10,
        "warming above it": (at_levels(air, levels_of(height, tropopause + 1500)) - coldest) / 5,
        "ground": simulation.height[..., -1:] / 1000,
        "clear window": (clear - 280) / 10,
        "the other surface's": np.clip(clear[::-1] - clear, -20, 20) / 10,
        "opaque window": (opaque_window[..., :-1] - 250) / 10,
        "boundary layer": (np.concatenate([low_air, air[..., -1:]], axis=-1) - clear) / 5,
        "height that each gas channel senses": sensed[..., GAS_SLOTS] / 1000,
        "window's transmittance": simulation.sensitivity[..., :1],
        "slant": -np.log(np.cos(np.radians(np.nan_to_num(background.nodes.zenith_angle))))[..., None],
        "doubt of the air": background.air_doubt[..., None],
        "doubt of the skin": np.stack([background.sea_doubt, background.land_doubt])[..., None],
        "stale rather than climatological": (background.air_doubt * ~background.from_climatology)[..., None],
        "clear-sky sigma": np.sqrt(sigma[..., [0, water_vapour, co2]]),
        "correction": np.arcsinh(bias[..., [0, water_vapour, co2]] / 2),
        "scatter": np.sqrt(np.stack([error.scatter, background.unresolved], axis=-1)),
        "noise": np.sqrt(noise[..., [water_vapour, co2]]),
        "land around": background.nodes.land_fraction[..., None],
        "landness": background.landness[..., None],
        "sand": np.multiply.outer(
            np.array([0, 1], f32), background.cover[..., Cover.BARREN] + background.cover[..., Cover.SHRUB] / 2
        )[..., None],
        "wavelengths": np.array([wavelengths[0] - 11, wavelengths[split] and wavelengths[split] - 12.2], f32),
    }
    shape = clear.shape[:-1]
    return np.concatenate([np.broadcast_to(a, (*shape, a.shape[-1])) for a in parts.values()], axis=-1, dtype=f32)


def node_tables(observed: Observation, simulation: Simulation, error: ClearSkyError) -> NodeTables:
    """Return the tables of a simulation that has been corrected to the scene."""
    channels, roles, spacing = observed.imager.channels, observed.imager.roles, observed.spacing
    height, grid = simulation.height - simulation.height[..., -1:], simulation.tropopause.shape
    trial = levels_of(height, at_levels(height, simulation.tropopause[..., None]) * np.array(SHARES, f32))
    cooling = cloud_temperature(height, simulation.temperature, simulation.tropopause) - simulation.temperature
    clear, overcast, opaque = [], [], []
    for c, channel in enumerate(channels):
        unit, temperature = per_kelvin(channel), simulation.clear[..., c]
        per_metre = -LAPSE_RATE * simulation.sensitivity[..., c] * per_kelvin(channel, temperature[LAND])
        clear.append(np.stack(np.broadcast_arrays(channel.radiance(temperature), per_metre), axis=-1) / unit)
        overcast.append(at_levels(simulation.overcast[c], trial)[None] / unit)
        opaque.append(channel.brightness_temperature(simulation.overcast[c]) + cooling * simulation.transmittance[c])
    curves = in_slots(np.stack(opaque, axis=-1), roles)
    by_temperature = np.empty((len(WINDOW_TEMPERATURES), np.prod(grid), len(SLOTS) + 3), f32)
    kilometres = height.reshape(-1, height.shape[-1]) / 1000
    _opaque_cloud(curves.reshape(-1, *curves.shape[2:]), kilometres, simulation.tropopause.ravel(), by_temperature)
    return NodeTables(
        Table.of(in_slots(np.stack(clear, axis=-1), roles), spacing),
        Table.of(in_slots(np.stack(overcast, axis=-1), roles), spacing),
        Table.of(by_temperature.reshape(len(WINDOW_TEMPERATURES), *grid, -1), spacing),
        np.moveaxis(_setting(observed, simulation, error, at_levels(opaque[0], trial)), -1, 0).copy(),
    )
