"""A network on simulated samples that it was not trained on."""

import numpy as np

from learning.samples import Samples
from satpy_ctha.retrieval.learnt.answers import Output, answers
from satpy_ctha.retrieval.learnt.network import Network
from satpy_ctha.retrieval.solar.sign import SCALES


def calibrate(network: Network, samples: Samples, within: float) -> None:
    """Scale the sigma so that a share of the errors is ``within`` it, in scenes that the network has not seen."""
    samples = samples[np.flatnonzero((samples.truth["cloudy"] > 0) & (samples.truth["bad_channel"] == 0))]
    groups = {group: samples.groups[group].T.astype(np.float32) for group in network.first}
    found = answers(network(groups), groups["opaque_heights"])
    factor = np.quantile(np.abs(found.top - samples.truth["top"]) / found.sigma, within)
    network.biases[-1][..., [Output.LOG_USUAL_ERROR, Output.LOG_RARE_ERROR]] += np.log(factor)


def report(name: str, network: Network, samples: Samples) -> str:
    """Return a line each for fresh NWP and other profiles, with thermal channels alone and with solar bands."""
    groups, truth = {group: samples.groups[group].T.astype(np.float32) for group in network.first}, samples.truth
    outputs = network(groups)
    found, cloud = answers(outputs, groups["opaque_heights"]), outputs[Output.CLOUD_ODDS] > 0
    sunlit = np.any([groups[sign].any(axis=0) for sign in SCALES], axis=0)
    lines = []
    for fresh, solar in np.ndindex(2, 2):
        case = (truth["fresh"] != fresh) & (sunlit == solar) & (truth["bad_channel"] == 0)
        cloudy, clear = case & (truth["cloudy"] > 0), case & (truth["cloudy"] == 0) & (truth["mask_weight"] >= 1)
        line = f"{name:<11}{('fresh NWP', 'other')[fresh]:<10}{('thermal', 'solar')[solar]:<8}"
        if name != "tops":
            line += f" cloud found {cloud[cloudy].mean():.1%}, false {cloud[clear].mean():.1%};"
        if name != "mask":
            error, sigma = (found.top - truth["top"])[cloudy], found.sigma[cloudy]
            line += f" error {1000 * np.abs(error).mean():.0f} m, bias {1000 * error.mean():+.0f} m,"
            within, beyond = np.mean(np.abs(error) < sigma), np.mean(np.abs(error) > 3 * sigma)
            line += f" within 1 sigma {within:.1%}, beyond 3 {beyond:.1%}"
        lines.append(line)
    return "\n".join(lines)
