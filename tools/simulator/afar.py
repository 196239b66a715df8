"""The clear-sky correction that would come from beyond a small scene's edge.

In a real image it spreads from clear sky up to six cells away, which may be warmer, and lie in other air.
"""

from dataclasses import replace

import numpy as np

from satpy_ctha.radiance import integrate, optical_depth
from satpy_ctha.retrieval.clear_sky import ClearSkyError
from satpy_ctha.retrieval.observation import Observation
from satpy_ctha.retrieval.simulation import Simulator
from simulator.chance import Chance
from simulator.scenes import Scene


def _true_clear_sky(scene: Scene, observed: Observation) -> np.ndarray:
    """Return the brightness temperatures of the mean sea and the mean sunlit land, on (surface, channel)."""
    air, ground, channels = scene.air, scene.ground, observed.imager.channels
    temperature = np.stack([air.on_model_levels(air.temperature)] * 2)
    humidity = np.stack([np.exp(air.on_model_levels(np.log(air.humidity)))] * 2)
    depth = optical_depth(channels, temperature, humidity, [ground.zenith_angle] * 2, [air.latitude] * 2, air.time)
    skins = [ground.sea_skin, (air.temperature[0] + ground.usual_screen) / 2 + ground.heating]
    typical = replace(ground, land=np.array([False, True]), sand=np.zeros(2))
    radiance = integrate(channels, depth, temperature, [air.pressure[0]] * 2).clear(skins, typical.emissivity(channels))
    return np.stack([channel.brightness_temperature(radiance[:, c]) for c, channel in enumerate(channels)], axis=1)


def from_afar(
    error: ClearSkyError, scene: Scene, observed: Observation, simulator: Simulator, chance: Chance
) -> ClearSkyError:
    """Return the scene's own correction, blended with one from distant clear sky."""
    guess, sensitivity = simulator.clear_sky()
    prior, floor = observed.background.clear_sky_sigmas(observed.imager.roles)
    bias = _true_clear_sky(scene, observed)[:, None, None] - guess
    bias[..., 1:] -= bias[..., :1] * sensitivity[..., 1:] / sensitivity[..., :1]
    wrong = chance.normal(0, 0.35, len(observed.imager.roles))
    wrong[0] = 0.3 + chance.error(0.45)  # the warmest cells have most say
    bias += wrong * prior
    share, sigma = chance.uniform(0.4, 1), np.minimum(np.hypot(floor, chance.uniform(0, 0.5) * prior), error.sigma)
    blended = (np.float32(own + share * (far - own)) for own, far in ((error.bias, bias), (error.sigma, sigma)))
    return ClearSkyError(*blended, error.scatter, error.noise)
