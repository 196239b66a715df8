"""What a network's outputs mean."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np


class Output(IntEnum):
    """A network's outputs. Heights are in km above the ground; an ``_ODDS`` is a logarithm."""

    CLOUD_ODDS = 0
    # The top is a blend of three answers, which lets it leap between layers rather than pass through the gap.
    LOW_ODDS = 1
    OPAQUE_ODDS = 2
    HIGH_ODDS = 3
    LOW_TOP = 4
    ABOVE_OPAQUE_LEVEL = 5
    SHARE_OF_TROPOPAUSE = 6
    LOG_USUAL_ERROR = 7
    LOG_RARE_ERROR = 8
    DEPTH = 9
    EMISSIVITY = 10
    ICE_ODDS = 11
    LOWER_LAYER_ODDS = 12
    LOWER_TOP = 13
    BAD_CHANNEL_ODDS = 14


USUAL, RARE = 0.683, 0.98
"""The shares of errors that are smaller than the usual and the rare error."""


class Answers(NamedTuple):
    """Each pixel's cloud, if it has one. Heights are in km above the ground, and odds are logarithms."""

    top: np.ndarray
    sigma: np.ndarray
    depth: np.ndarray
    """How far under the top the cloud radiates."""
    emissivity: np.ndarray
    ice_odds: np.ndarray
    lower_layer_odds: np.ndarray
    lower_top: np.ndarray
    bad_channel_odds: np.ndarray


def probability(log_odds: np.ndarray) -> np.ndarray:
    """Return the probability of these odds."""
    return 1 / (1 + np.exp(np.minimum(-log_odds, 30)))


def candidate_tops(outputs: np.ndarray, opaque_heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights and heights of the three answers on (answer, pixel), from outputs on (output, pixel)."""
    lowest_opaque, _, tropopause = opaque_heights
    odds = outputs[Output.LOW_ODDS : Output.HIGH_ODDS + 1]
    weights = np.exp(odds - odds.max(axis=0))
    low, opaque = 1 + outputs[Output.LOW_TOP], lowest_opaque + outputs[Output.ABOVE_OPAQUE_LEVEL]
    high = tropopause * (0.8 + 0.1 * outputs[Output.SHARE_OF_TROPOPAUSE])
    return weights / weights.sum(axis=0), np.stack([low, opaque, high])


def answers(outputs: np.ndarray, opaque_heights: np.ndarray) -> Answers:
    """Return the meaning of outputs on (output, pixel), given the features ``opaque_heights`` on (3, pixel)."""
    weights, tops = candidate_tops(outputs, opaque_heights)
    usual, rare = (np.exp(np.clip(outputs[n], -4, 3)) for n in (Output.LOG_USUAL_ERROR, Output.LOG_RARE_ERROR))
    return Answers(
        top=np.maximum((weights * tops).sum(axis=0), 0),
        sigma=np.maximum(usual, rare / 3),  # where another layer may be the top, errors are far from normal
        depth=np.maximum(outputs[Output.DEPTH], 0),
        emissivity=np.clip(outputs[Output.EMISSIVITY], 0, 1),
        ice_odds=outputs[Output.ICE_ODDS].copy(),
        lower_layer_odds=outputs[Output.LOWER_LAYER_ODDS].copy(),
        lower_top=np.maximum(outputs[Output.LOWER_TOP], 0),
        bad_channel_odds=outputs[Output.BAD_CHANNEL_ODDS].copy(),
    )
