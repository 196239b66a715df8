"""Train the retrieval's three networks on simulated scenes.

usage: python tools/train_retrieval.py DATA [--scenes N] [--seed N] [--work DIR] [-o DIR]

DATA holds ``columns/`` and ``optics/``. Rendered scenes are kept in the work folder, 0.3 MB each, and used again.
Scenes that drew on the ``HELD_OUT`` files, and one in twenty of those that drew on no file, are left out of the
training. They set the scale of the sigma, and give the scores that are printed.
"""

import argparse
import os
import pickle
import tempfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the work is shared among processes instead

import numpy as np
from learning import losses
from learning.fitting import fit
from learning.samples import GROUPS, Samples, draw
from learning.scores import calibrate, report
from simulator.scenes import render

from satpy_ctha.retrieval.learnt.answers import USUAL
from satpy_ctha.retrieval.learnt.network import WEIGHTS, Network

HELD_OUT = ("era5_10", "era5_19", "ifs_20200513_bucharest", "um_3")
_WIDTHS = {"first_look": (96, 64, 32), "mask": (32, 32), "tops": (64, 64, 32)}
_STEPS_PER_SCENE = {"first_look": 0.1, "mask": 0.2, "tops": 0.4}
_FIRST_LOOK_SHARE = 0.4  # of the scenes; the other networks must also meet it where it is not at its best
# The simulator's errors are drawn wide on purpose, so the stated sigma is set to cover a little less than 68 % of them.
_WITHIN_SIGMA = {"first_look": USUAL, "tops": 0.63}
_GRADIENTS = {"first_look": losses.first_look_gradient, "mask": losses.mask_gradient, "tops": losses.tops_gradient}
_load = cache(Network.load)


def sample_scene(args: argparse.Namespace, has_context: bool, number: int) -> Samples:
    """Return pixels of one scene, rendering it if that is still to do. The first look learns from another view."""
    path = args.work / f"{args.seed}-{number:06d}.pickle"
    if not path.exists():
        scene = render((args.seed, number), args.data, sorted((args.data / "columns").glob("*.nc")))
        path.with_suffix(".part").write_bytes(pickle.dumps(scene))
        path.with_suffix(".part").rename(path)
    scene = pickle.loads(path.read_bytes())
    first_look = _load(args.output / "first_look.npz") if has_context else None
    found = draw(scene, (args.seed, number, 2, int(has_context)), first_look)
    found.truth["held_out"] = np.full(
        len(found), scene.source in HELD_OUT or (not scene.source and number % 20 == 0), np.float32
    )
    return found


def train(args: argparse.Namespace, name: str, samples: Samples) -> None:
    """Fit one network, save it, and print its scores on the held-out scenes."""
    useful = sum(
        samples.truth[f"{kind}_weight"] for kind, other in (("mask", "tops"), ("top", "mask")) if name != other
    )
    rows = np.flatnonzero((useful > 0) & (samples.truth["held_out"] == 0))
    if name == "tops":  # two channels are the hardest case, and would otherwise get too little of a small network
        sparse = rows[(samples.groups["channels"][rows, 1:] == 0).sum(axis=1) == 1]
        rows = np.concatenate([rows, np.tile(sparse, 4)])
    steps, path = int(_STEPS_PER_SCENE[name] * args.scenes), args.output / f"{name}.npz"
    network = fit(samples, rows, GROUPS[name], _WIDTHS[name], _GRADIENTS[name], steps, args.seed)
    unseen = samples[np.flatnonzero(samples.truth["held_out"])]
    if name in _WITHIN_SIGMA:
        calibrate(network, unseen, _WITHIN_SIGMA[name])
    network.save(path)
    print(report(name, network, unseen), flush=True)


def main() -> None:
    """Render, and train the networks in turn: the other two need the first look's answers."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--scenes", type=int, default=40000)
    parser.add_argument("--seed", type=int, default=1998)
    parser.add_argument("--work", type=Path, help="default: a temporary folder")
    parser.add_argument("-o", "--output", type=Path, default=WEIGHTS, help="default: the package's own weights")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary, ProcessPoolExecutor() as pool, ThreadPoolExecutor() as threads:
        args.work = args.work or Path(temporary)
        for folder in (args.work, args.output):
            folder.mkdir(parents=True, exist_ok=True)
        for names, share in ((["first_look"], _FIRST_LOOK_SHARE), (["tops", "mask"], 1)):
            sample = partial(sample_scene, args, "tops" in names)
            samples = Samples.joined(list(pool.map(sample, range(int(share * args.scenes)), chunksize=20)))
            list(threads.map(partial(train, args, samples=samples), names))


if __name__ == "__main__":
    main()
