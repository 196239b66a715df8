"""Fitting a network by back-propagation, in numpy.

Matrices take Muon's steps: the momentum with its singular values made equal. On networks this small that needs several
times fewer steps than Adam, which the last layer and the biases use.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from learning.samples import Samples
from satpy_ctha.retrieval.learnt.answers import Output
from satpy_ctha.retrieval.learnt.network import Network

_BATCH = 2048
_MUON_RATE, _ADAM_RATE, _DECAY = 0.012, 0.003, 0.1
_WHITENING_FLOOR = 0.03  # combinations of features that vary less than this are not magnified: they may be artefacts
# Noise on the inputs, in their own sigmas. The setting is the same all over a scene, and would let a network learn
# scenes by heart.
_JITTER, _SETTING_JITTER = 0.01, 0.4
_RANGE_MARGIN = 0.15  # of the range in training


def _orthogonal(matrix: np.ndarray) -> np.ndarray:
    """Return nearly the closest orthogonal matrix, by Newton-Schulz iteration with Muon's coefficients."""
    x = matrix / (np.linalg.norm(matrix) + 1e-12)
    for _ in range(5):
        gram = x.T @ x
        x = 3.4445 * x + x @ (-4.775 * gram + 2.0315 * gram @ gram)
    return x


class _Adam:
    def __init__(self, values: np.ndarray) -> None:
        self._values, self._mean, self._square, self._steps = values, 0 * values, 0 * values, 0

    def step(self, gradient: np.ndarray, pace: float) -> None:
        self._steps += 1
        self._mean += 0.1 * (gradient - self._mean)
        self._square += 0.01 * (gradient**2 - self._square)
        self._values -= pace * _ADAM_RATE * self._mean / (np.sqrt(self._square / (1 - 0.99**self._steps)) + 1e-8)


class _Muon:
    def __init__(self, values: np.ndarray) -> None:
        self._values, self._momentum = values, 0 * values

    def step(self, gradient: np.ndarray, pace: float) -> None:
        self._momentum = 0.95 * self._momentum + gradient
        self._values -= pace * _MUON_RATE * (_orthogonal(gradient + 0.95 * self._momentum) + _DECAY * self._values)


def _whitening(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean, and the matrix that makes the features about independent and of unit variance."""
    mean, scale = inputs.mean(axis=0), inputs.std(axis=0) + 0.02
    variances, directions = np.linalg.eigh(np.cov((inputs - mean) / scale, rowvar=False))
    return mean, (directions / np.sqrt(variances + _WHITENING_FLOOR) @ directions.T / scale[:, None]).astype(np.float32)


def _range(features: np.ndarray) -> np.ndarray:
    least, greatest = features.min(axis=0), features.max(axis=0)
    margin = _RANGE_MARGIN * (greatest - least) + 1e-3
    return np.stack([least - margin, greatest + margin])


def fit(
    samples: Samples,
    rows: np.ndarray,
    names: Sequence[str],
    widths: Sequence[int],
    gradient_of: Callable,
    steps: int,
    seed: int,
) -> Network:
    """Return a network of hidden layers this wide, fitted to the named groups in some rows of the samples."""
    random = np.random.default_rng(seed)
    table = np.concatenate([samples.groups[name] for name in names], axis=1)
    ends = np.cumsum([samples.groups[name].shape[1] for name in names])
    truths = np.stack(list(samples.truth.values()), axis=1)
    some = _single_precision(table[random.choice(rows[samples.truth["bad_channel"][rows] == 0], 1_000_000)])
    mean, whitening = _whitening(some[:200_000])

    is_setting = np.repeat([name == "setting" for name in names], np.diff([0, *ends]))
    jitter = np.where(is_setting, _SETTING_JITTER, _JITTER)
    noise = (
        random.standard_normal((16 * _BATCH, len(mean)), np.float32) * np.float32(jitter * some[:200_000].std(axis=0))
        - mean
    )

    sizes = [table.shape[1], *widths, len(Output)]
    weights = [random.normal(0, np.sqrt(1.5 / m), (m, n)).astype(np.float32) for m, n in pairwise(sizes)]
    weights[-1] *= 0.05
    biases = [np.zeros(n, np.float32) for n in sizes[1:]]
    steppers = [*map(_Muon, weights[:-1]), _Adam(weights[-1])], [*map(_Adam, biases)]
    for step in range(steps):
        batch = rows[random.integers(len(rows), size=_BATCH)]
        layers, matrices = [_single_precision(table.take(batch, axis=0))], [whitening @ weights[0], *weights[1:]]
        opaque_heights = np.split(layers[0], ends, axis=1)[names.index("opaque_heights")].T.copy()
        layers[0] += noise[random.integers(len(noise) - _BATCH) :][:_BATCH]
        for matrix, bias in zip(matrices, biases, strict=True):
            values = layers[-1] @ matrix
            values += bias
            layers.append(values if matrix is matrices[-1] else np.maximum(values, 0, out=values))
        truth = dict(zip(samples.truth, truths.take(batch, axis=0).T.copy(), strict=True))
        back = gradient_of(layers.pop().T.copy(), truth, opaque_heights).T.copy() / _BATCH
        pace = min((step + 1) / 100, 1, 1.3 * (1 - step / steps) + 0.005)
        for n in reversed(range(len(weights))):
            gradient, bias_gradient = layers[n].T @ back, np.ones(_BATCH, np.float32) @ back
            if n:
                back = back @ weights[n].T
                back *= layers[n] > 0
            steppers[0][n].step(gradient if n else whitening.T @ gradient, pace)
            steppers[1][n].step(bias_gradient, pace)

    first = whitening @ weights[0]
    return Network(
        first=dict(zip(names, np.split(first, ends[:-1]), strict=True)),
        later=weights[1:],
        biases=[biases[0] - mean @ first, *biases[1:]],
        ranges=dict(zip(names, np.split(_range(some), ends[:-1], axis=1), strict=True)),
    )


def _single_precision(half: np.ndarray) -> np.ndarray:
    """Widen float16 by moving its bits, several times faster than numpy does. The features hold no NaN."""
    bits = half.view(np.int16).astype(np.int32)
    bits <<= 13
    bits &= ~0x70000000
    return bits.view(np.float32) * np.float32(2.0**112)
