"""Cases in which plain physics places a top better than the network does."""

import numpy as np
from numpy import float32 as f32

from satpy_ctha._numerics.gathering import Table
from satpy_ctha.retrieval.learnt.answers import Answers, Output, answers, candidate_tops, probability
from satpy_ctha.retrieval.learnt.features import Description
from satpy_ctha.retrieval.tile import Tile

_ICE_DEPTH, _WATER_DEPTH = 1.0, 0.03  # km from the top of thick cloud to where it radiates
_MIXED_LAYER_LAPSE_RATE = 7.5  # K/km
_STABLE, _UNSTABLE = 0.0, 3.0  # K/km; the least lapse rates of a profile that has an inversion, and of one with none
_SAME_DECK = 3.0  # K
_HIDDEN_BY_VAPOUR, _BRIGHT, _CIRRUS_ODDS = 262.0, 4.0, 3.5  # K, sigmas, log odds
_USUAL_CIRRUS = 0.7  # of the way to the tropopause; 1.38 um alone lifts no top beyond this
_DOUBTED = 0.6  # the doubt from which a profile says nothing of inversions


def favouring_cirrus(described: Description) -> Answers:
    """Return the answers, with cirrus likelier where 1.38 um is bright over a window so warm that vapour hides it."""
    outputs, sigmas = described.outputs, described.sigmas
    found = answers(outputs, described.opaque_heights)
    if "cirrus" not in sigmas:
        return found
    is_warm, is_bright = (described.window - _HIDDEN_BY_VAPOUR) / 6, (sigmas["cirrus"] - _BRIGHT) / 3
    is_no_rim = np.maximum(4 - found.top, 3 - described.contrast / 3)  # of a colder, broken cloud
    these = np.flatnonzero((is_warm > 0) & (is_bright > 0) & (is_no_rim > 0))
    outputs, heights = outputs.take(these, axis=1), described.opaque_heights.take(these, axis=1)
    share = np.clip([is_warm[these], is_bright[these], is_no_rim[these]], 0, 1).prod(axis=0)
    outputs[Output.HIGH_ODDS] += _CIRRUS_ODDS * share
    weights, tops = candidate_tops(outputs, heights)
    raised = np.minimum((weights * tops).sum(axis=0), _USUAL_CIRRUS * heights[2])
    found.top[these] = np.maximum(found.top[these], raised)
    return found


def as_opaque(found: Answers, described: Description) -> Answers:
    """Return tops no higher than an opaque cloud's, for a window channel alone, in which no cloud shows as thin."""
    soft_top = _ICE_DEPTH * np.clip((258 - described.window) / 23, 0, 1)  # tops colder than 235 K are all ice
    top = np.minimum(found.top, np.maximum(described.opaque_heights[0], 0) + soft_top)
    lowered = found.top - top
    whole, never = np.ones_like(top), np.full_like(top, -np.inf)
    return found._replace(
        top=top,
        sigma=found.sigma + lowered,
        depth=soft_top,
        emissivity=whole,
        ice_odds=np.where(soft_top > 0, found.ice_odds, never),
        lower_layer_odds=never,
    )


def steadied(found: Answers, described: Description, high_cover: Table) -> Answers:
    """Draw thin high cloud towards the layer around it. A layer is smooth, whereas noise and stripes are not."""
    cover, top = high_cover.at(described.pixels)
    change = top - found.top
    is_thin, is_that_layer = np.clip((1 - found.emissivity) * 4, 0, 1), np.clip(3 - np.abs(change), 0, 1)
    return found._replace(top=found.top + f32(0.5) * is_thin * is_that_layer * np.clip(4 * cover - 1, 0, 1) * change)


def without_inversion(tile: Tile) -> Table:
    """Return how surely (0 to 1) fresh NWP shows that the lowest 4 km hold no inversion, not even a smoothed one."""
    height, air = tile.corrected.height, tile.corrected.temperature
    lapse_rate = np.where(height[..., 1:] - height[..., -1:] < 4000, -1000 * np.diff(air) / np.diff(height), np.inf)
    none = np.clip((lapse_rate.min(axis=-1) - _STABLE) / (_UNSTABLE - _STABLE), 0, 1)
    return Table.of((none * np.clip(1 - tile.background.air_doubt / _DOUBTED, 0, 1))[None], tile.spacing)


def on_the_profile(found: Answers, described: Description, no_inversion: Table) -> Answers:
    """Put opaque water cloud where the profile has its temperature, if there is no inversion to mislead."""
    if not no_inversion.values.any():
        return found
    change = np.maximum(described.opaque_heights[0], 0) + _WATER_DEPTH - found.top
    is_plain = np.clip(found.emissivity * f32(10) - f32(8.5), 0, 1) * np.clip(2 - 4 * probability(found.ice_odds), 0, 1)
    share = no_inversion.at(described.pixels)[0] * is_plain * np.clip(3 - np.abs(change) * 2, 0, 1)
    return found._replace(top=found.top + share * change)


def level_with_the_sea(found: Answers, described: Description, sea_deck: Table, landmarks: Table) -> Answers:
    """Lower stratus over land to the height of the deck at sea that it is part of.

    Marine stratus runs inland under one inversion. At sea its height follows well from the water's temperature,
    whereas over land the ground under it is far colder than the sunlit ground around.
    """
    if not described.land.any():
        return found
    ground = landmarks.at(described.pixels)[0]
    cover, top, window = sea_deck.at(described.pixels)
    warmer = described.window - window
    deck = np.maximum(top - warmer / _MIXED_LAYER_LAPSE_RATE - ground / 1000, 0)
    alike = np.clip(2 - np.abs(warmer) / _SAME_DECK, 0, 1) * np.clip(found.emissivity * f32(5) - 3, 0, 1)
    share = described.land * np.clip(cover * 20, 0, 1) * alike * np.clip(4 - found.top, 0, 1)
    lowering = share * np.maximum(found.top - deck, 0)
    return found._replace(top=found.top - lowering)
