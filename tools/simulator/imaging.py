"""The radiance of each point of a scene, in up to ``LANES`` channels at once."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from satpy_ctha._numerics.jit import inner, kernel
from satpy_ctha._numerics.lanes import LANES, clip, load, splat, store
from satpy_ctha.radiance import PRESSURE_LEVELS, Channel, optical_depth
from simulator import optics
from simulator.air import LEVELS, MIDDLES, THICKNESS, Air
from simulator.chance import Chance
from simulator.clouds import Clouds
from simulator.ground import Ground
from simulator.scattering import MAX_LAYERS, Column, new_column, solve

_MERGED = 400.0  # m
_HIDDEN = 20.0  # visible optical depth under which nothing is seen
_MOISTER = 1.5


class Medium(NamedTuple):
    """What all points share, on (level or layer, lane), from the ground up."""

    black: np.ndarray
    black_per_kelvin: np.ndarray
    tower_black: np.ndarray
    """Of an overshooting top, which goes on cooling above the tropopause."""
    gas: np.ndarray
    """Vertical optical depth."""
    gas_per_moistening: np.ndarray
    saturating: np.ndarray
    """(layer,): the factor by which cloud moistens the air."""
    aloft: np.ndarray
    """(layer,): 0 near the ground, 1 in the upper troposphere."""
    ice_optics: np.ndarray
    droplet_optics: np.ndarray
    ice_radius: np.ndarray
    """(layer,): a place among the ``optics.RADII``."""
    droplet_radius: float


class Variations(NamedTuple):
    """How each point differs from that."""

    warming: np.ndarray
    moistening_low: np.ndarray
    moistening_high: np.ndarray
    radius: np.ndarray
    ground_black: np.ndarray
    """(point, lane), as is the next."""
    emissivity: np.ndarray


@inner
def _fill_column(column: Column, medium: Medium, varied: Variations, clouds: tuple, point: int) -> tuple[int, bool]:
    """Fill in a point's layers, split where they are opaque; return their number, and whether they reach the ground."""
    all_ice, all_liquid, overshooting = clouds
    planck = medium.tower_black if overshooting[point] else medium.black
    warming, last_radius = varied.warming[point], len(medium.ice_optics) - 1
    n, above, upper = 0, 0.0, load(planck[-1], 0)
    store(column.black[0], 0, upper)
    extinction = scattering = forward = splat(0)
    cloud = thickness = 0.0
    for k in range(len(medium.gas) - 1, -1, -1):
        ice, liquid = (all_ice[k, point], all_liquid[k, point]) if k < len(all_ice) else (np.float32(0), np.float32(0))
        cloud, thickness = cloud + ice + liquid, thickness + THICKNESS[k]
        lower = load((planck if cloud > 0 else medium.black)[k], 0) + warming * load(medium.black_per_kelvin[k], 0)
        low, high = varied.moistening_low[point], varied.moistening_high[point]
        moistening = min(low + medium.aloft[k] * (high - low), medium.saturating[k])
        moistening += min((ice + liquid) * 100, 1.0) * (medium.saturating[k] - moistening)
        gas = load(medium.gas[k], 0)
        gas = clip(gas + (moistening - 1) * load(medium.gas_per_moistening[k], 0), 0.3 * gas, 100)
        crystals = medium.ice_optics[int(min(max(medium.ice_radius[k] + varied.radius[point], 0), last_radius))]
        droplets = medium.droplet_optics[int(min(max(medium.droplet_radius + varied.radius[point], 0), last_radius))]
        extinction += gas + ice * load(crystals[0], 0) + liquid * load(droplets[0], 0)
        scattering += ice * load(crystals[1], 0) + liquid * load(droplets[1], 0)
        forward += ice * load(crystals[2], 0) + liquid * load(droplets[2], 0)
        if 0 < k < len(all_ice) and thickness < _MERGED:
            following = all_ice[k - 1, point] + all_liquid[k - 1, point]
            if cloud + following < 0.1 + 0.3 * above:
                continue  # thin enough to join the next
        asymmetry = forward / (scattering + 1e-12)
        done = 0.0
        while done < 0.9999:
            share = min((0.4 + 0.5 * above) / (cloud + 1e-9), 1 - done)
            store(column.depth[n], 0, share * extinction)
            store(column.scattering[n], 0, share * scattering)
            store(column.asymmetry[n], 0, asymmetry)
            column.scatters[n] = cloud > 1e-3
            if not column.scatters[n]:
                store(column.depth[n], 0, share * (extinction - scattering))
            n, done, above = n + 1, done + share, above + share * cloud
            store(column.black[n], 0, upper + done * (lower - upper))
            if above > _HIDDEN or n == MAX_LAYERS:
                return n, False
        upper, cloud, thickness = lower, 0.0, 0.0
        extinction = scattering = forward = splat(0)
    return n, True


@kernel
def _radiances(column: Column, medium: Medium, varied: Variations, clouds: tuple) -> np.ndarray:
    out, black = np.empty((len(varied.warming), LANES), np.float32), np.ones(LANES, np.float32)
    for point in range(len(out)):
        layers, reaches_ground = _fill_column(column, medium, varied, clouds, point)
        ground = varied.ground_black[point] if reaches_ground else column.black[layers]
        solve(column, layers, ground, varied.emissivity[point] if reaches_ground else black, out[point])
    return out


def _planck(channels: Sequence[Channel], temperature: np.ndarray) -> np.ndarray:
    return np.stack([channel.radiance(temperature) for channel in channels], axis=-1).astype(np.float32)


def _gas(air: Air, channels: Sequence[Channel], zenith_angle: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each layer's vertical optical depth, and its change with the humidity's factor."""
    temperature, humidity = air.on_model_levels(air.temperature), np.exp(air.on_model_levels(np.log(air.humidity)))
    profiles = np.stack([temperature] * 2), np.stack([humidity, _MOISTER * humidity])
    slant = optical_depth(channels, *profiles, [zenith_angle] * 2, [air.latitude] * 2, air.time)
    pressure = air.pressure
    to_space = np.apply_along_axis(lambda depth: np.interp(pressure, PRESSURE_LEVELS, depth), -1, slant)
    plain, moister = np.cos(np.radians(zenith_angle)) * np.maximum(-np.diff(to_space), 0).transpose(0, 2, 1)
    change = np.clip((moister - plain) / (_MOISTER - 1), 0, 2 * plain)
    return np.ascontiguousarray(plain, np.float32), np.ascontiguousarray(change, np.float32)


def _doubted(table: np.ndarray, channels: Sequence[Channel], scattered: float, chance: Chance) -> np.ndarray:
    """Return optics a few per cent off, with a share of their scattering, so that no answer hangs on their detail."""
    extinction, scattering, forward = table.swapaxes(0, 1)
    wrong = 1 + 0.02 * chance.profile(np.array([channel.wavelength for channel in channels]), 1.5)
    parts = wrong * (extinction - scattering) + scattered * scattering, scattered * scattering, scattered * forward
    return np.ascontiguousarray(np.stack(parts, axis=1), np.float32)


def radiances(
    air: Air, clouds: Clouds, ground: Ground, channels: Sequence[Channel], data: Path, chance: Chance
) -> np.ndarray:
    """Return the radiance at the top of the atmosphere, on (channel, point)."""
    lanes = [*channels, *[channels[0]] * (LANES - len(channels))]
    black, tropopause = _planck(lanes, air.temperature), air.tropopause
    cooled = np.interp(tropopause, LEVELS, air.temperature) - chance.uniform(5e-3, 9e-3) * (LEVELS - tropopause)
    tower = np.where((tropopause < LEVELS) & (tropopause + 2600 > LEVELS), cooled, air.temperature)
    ice_table = optics.ICE_TABLES[chance.happens(0.35)]
    scattered = chance.uniform(0, 0.6) if chance.happens(0.15) else 1.0
    saturating = np.clip(1 / np.interp(MIDDLES, LEVELS, air.relative_humidity), 1, 4)
    medium = Medium(
        black,
        _planck(lanes, air.temperature + 1) - black,
        _planck(lanes, tower),
        *_gas(air, lanes, ground.zenith_angle),
        saturating=np.where(tropopause + 500 > MIDDLES, saturating, 1).astype(np.float32),
        aloft=np.clip((MIDDLES - 2500) / 3000, 0, 1).astype(np.float32),
        ice_optics=_doubted(optics.particle_optics(data / "optics" / ice_table, lanes), lanes, scattered, chance),
        droplet_optics=_doubted(
            optics.particle_optics(data / "optics" / optics.DROPLET_TABLE, lanes), lanes, scattered, chance
        ),
        ice_radius=optics.radius_index(optics.ice_radius(air.temperature[1:]) * chance.factor(0.35)).astype(np.float32),
        droplet_radius=float(optics.radius_index(np.clip(10 * chance.factor(0.35), 4, 22))),
    )
    warming, low, high = chance.textures(3, chance.spread(60, 300), chance.uniform(3.3, 5), chance.spread(1, 4))
    varied = Variations(
        warming * np.float32(chance.spread(0.05, 0.6)),
        np.exp(low * np.float32(chance.spread(0.02, 0.15))),
        np.exp(high * np.float32(chance.spread(0.03, 0.35))),
        chance.texture(40) * np.float32(chance.uniform(0, 4)),
        _planck(lanes, ground.skin),
        ground.emissivity(lanes),
    )
    column = new_column(np.cos(np.radians(ground.zenith_angle)))
    return _radiances(column, medium, varied, (clouds.ice, clouds.liquid, clouds.overshooting)).T[: len(channels)]
