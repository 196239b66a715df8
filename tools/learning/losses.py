"""What the networks are trained to do, as the gradient of each loss with respect to their outputs."""

import numpy as np

from satpy_ctha.retrieval.learnt.answers import RARE, USUAL, Output, candidate_tops, probability

_SMOOTH = 0.05  # km; errors under this count as squares, and larger ones by their size


def _absolute(error: np.ndarray) -> np.ndarray:
    return np.nan_to_num(np.clip(error / _SMOOTH, -1, 1))


def mask_gradient(outputs: np.ndarray, truth: dict[str, np.ndarray], opaque_heights: np.ndarray) -> np.ndarray:
    """Return the gradient of the cross-entropy of cloud against clear sky, on (output, pixel)."""
    gradient = np.zeros_like(outputs)
    gradient[Output.CLOUD_ODDS] = truth["mask_weight"] * (probability(outputs[Output.CLOUD_ODDS]) - truth["cloudy"])
    return gradient


def tops_gradient(outputs: np.ndarray, truth: dict[str, np.ndarray], opaque_heights: np.ndarray) -> np.ndarray:
    """Return the gradient of the top's absolute error, and of smaller terms for the other outputs.

    An absolute error makes the answer the median of all clouds that look alike. The two errors are quantiles of it.
    """
    gradient = np.zeros_like(outputs)
    weights, tops = candidate_tops(outputs, opaque_heights)
    top = (weights * tops).sum(axis=0)
    error = np.nan_to_num(top - truth["top"])
    slope = _absolute(error) + 0.04 * np.clip(error, -6, 6)  # a little of the square keeps the gross errors even
    gradient[Output.LOW_ODDS : Output.HIGH_ODDS + 1] = slope * weights * (tops - top)
    gradient[Output.LOW_TOP], gradient[Output.ABOVE_OPAQUE_LEVEL] = slope * weights[:2]
    gradient[Output.SHARE_OF_TROPOPAUSE] = slope * weights[2] * 0.1 * opaque_heights[2]

    log_error = np.log(np.abs(error) + 0.01)
    gradient[Output.LOG_USUAL_ERROR] = 0.3 * ((outputs[Output.LOG_USUAL_ERROR] > log_error) - USUAL)
    gradient[Output.LOG_RARE_ERROR] = 0.6 * ((outputs[Output.LOG_RARE_ERROR] > log_error) - RARE)
    gradient[Output.DEPTH] = 0.08 * _absolute(outputs[Output.DEPTH] - truth["depth"])
    gradient[Output.EMISSIVITY] = 0.5 * _absolute(3 * (outputs[Output.EMISSIVITY] - truth["emissivity"]))
    gradient[Output.LOWER_TOP] = 0.1 * _absolute(outputs[Output.LOWER_TOP] - truth["lower_top"])
    for output, wanted, weight in (
        (Output.ICE_ODDS, np.nan_to_num(truth["ice"]) > 0.5, 0.3),
        (Output.LOWER_LAYER_ODDS, np.isfinite(truth["lower_top"]), 0.3),
        (Output.BAD_CHANNEL_ODDS, truth["bad_channel"], 0.4),
    ):
        gradient[output] = weight * (probability(outputs[output]) - wanted)
    return gradient * truth["top_weight"]


def first_look_gradient(outputs: np.ndarray, truth: dict[str, np.ndarray], opaque_heights: np.ndarray) -> np.ndarray:
    """Return the sum of both."""
    return mask_gradient(outputs, truth, opaque_heights) + tops_gradient(outputs, truth, opaque_heights)
