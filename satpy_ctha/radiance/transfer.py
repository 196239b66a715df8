"""Radiative transfer through layers that absorb and emit, but do not scatter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import float32 as f32
from numpy.typing import ArrayLike

from satpy_ctha._numerics.jit import leaf
from satpy_ctha.radiance.channel import Channel
from satpy_ctha.radiance.levels import N_LEVELS, PRESSURE_LEVELS, Floats, as_floats
from satpy_ctha.radiance.planck import planck_terms


@dataclass(frozen=True)
class Radiances:
    """Radiances in mW m-2 sr-1 (cm-1)-1 and transmittances to space, along the satellite's line of sight."""

    channels: tuple[Channel, ...]
    overcast: Floats  #: (point, channel, level): above a black cloud at the level, at the air's temperature
    transmittance: Floats  #: (point, channel, level)
    surface_transmittance: Floats  #: (point, channel)
    upwelling: Floats  #: (point, channel): what the air above the surface emits to space
    downwelling: Floats  #: (point, channel): what it emits to the surface

    def clear(self, skin_temperature: ArrayLike, emissivity: ArrayLike) -> Floats:
        """Return the clear-sky radiance on (point, channel), over a surface that reflects like a mirror.

        Args:
            skin_temperature: K, on (point,).
            emissivity: On (point, channel), or anything that broadcasts to it.
        """
        skin = as_floats("skin_temperature", skin_temperature, self.upwelling.shape[:1])
        emissivity = np.asarray(emissivity, f32)
        black = np.stack([channel.radiance(skin) for channel in self.channels], axis=1)
        leaving = emissivity * black + (1 - emissivity) * self.downwelling
        return (self.upwelling + self.surface_transmittance * leaving).astype(f32, copy=False)


def integrate(
    channels: Sequence[Channel], optical_depth: ArrayLike, temperature: ArrayLike, surface_pressure: ArrayLike
) -> Radiances:
    """Sum the layers' emission: overcast(p) = B(T(p)) tau(p) + the integral of B d(tau) from p to space.

    Values on levels carry on below the ground, as if the air did.

    Args:
        channels: From :func:`find_channel`.
        optical_depth: From each level to space, on (point, channel, level).
        temperature: K, on (point, level) at ``PRESSURE_LEVELS``.
        surface_pressure: hPa, on (point,).
    """
    points = np.size(surface_pressure)
    shape = (points, len(channels), N_LEVELS)
    depth = as_floats("optical_depth", optical_depth, shape)
    temperature = as_floats("temperature", temperature, (points, N_LEVELS))
    surface = as_floats("surface_pressure", surface_pressure, (points,))
    position = np.interp(surface, PRESSURE_LEVELS, np.arange(N_LEVELS))
    below = np.clip(np.searchsorted(PRESSURE_LEVELS, surface), 1, N_LEVELS - 1)
    fraction = (position - (below - 1)).astype(f32)

    overcast, transmittance = np.empty(shape, f32), np.empty(shape, f32)
    at_surface = np.empty((3, points, len(channels)), f32)
    room = np.empty((3, N_LEVELS), f32)
    _integrate(planck_terms(channels), depth, temperature, below, fraction, overcast, transmittance, at_surface, room)
    return Radiances(tuple(channels), overcast, transmittance, *at_surface)


@leaf
def _decay(x: float) -> np.float32:
    """Return exp(-x), no less than exp(-60), to a relative 1e-5. Unlike libm's exp, this vectorises."""
    power = (f32(60) if x > 60 else f32(x)) * f32(-1.442695041)  # of two
    whole = np.floor(power + f32(0.5))
    r = (power - whole) * f32(0.693147181)
    series = f32(1 / 24) + r * (f32(1 / 120) + r * f32(1 / 720))
    series = f32(1) + r * (f32(1) + r * (f32(1 / 2) + r * (f32(1 / 6) + r * series)))
    # Adding 2^23 leaves the biased exponent in the low bits, from where a shift makes it a float's exponent.
    return series * np.int32(f32(whole + f32(2**23 + 127)).view(np.int32) << 23).view(f32)


@leaf
def _integrate(
    planck: Floats,
    depth: Floats,
    temperature: Floats,
    below: np.ndarray,
    fraction: Floats,
    overcast: Floats,
    transmittance: Floats,
    at_surface: Floats,
    room: Floats,
) -> None:
    n = N_LEVELS
    half = f32(0.5)
    black, tau, step = room[0], room[1], room[2]
    for point in range(len(depth)):
        last, part = below[point] - 1, fraction[point]  # the last level in the air, and how much of a layer follows
        for c in range(len(planck)):
            c1, c2, offset, slope = planck[c, 0], planck[c, 1], planck[c, 2], planck[c, 3]
            for i in range(n):
                boltzmann = _decay(c2 / (offset + slope * temperature[point, i]))
                black[i] = c1 * boltzmann / (f32(1) - boltzmann)
            for i in range(n):
                tau[i] = transmittance[point, c, i] = _decay(depth[point, c, i])

            # By parts, lowering the cloud adds the change in B times the layer's mean transmittance.
            total = overcast[point, c, 0] = black[0]
            for i in range(n - 1):
                total += half * (black[i + 1] - black[i]) * (tau[i + 1] + tau[i])
                overcast[point, c, i + 1] = total

            ground = _decay(depth[point, c, last] + part * (depth[point, c, last + 1] - depth[point, c, last]))
            lowest = black[last] + half * part * (black[last + 1] - black[last])
            for i in range(n):
                step[i] = ground / tau[i]  # transmittance from the level down to the ground
            down = f32(0)
            for i in range(last):
                down += (black[i] + black[i + 1]) * (step[i + 1] - step[i])
            at_surface[0, point, c] = ground
            at_surface[1, point, c] = overcast[point, c, last] - black[last] * tau[last] + lowest * (tau[last] - ground)
            at_surface[2, point, c] = half * down + lowest * (f32(1) - step[last])
