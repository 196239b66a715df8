"""Retrain the forward model's coefficients, and print their errors against CRTM.

    pip install -e ".[train]"     # gfortran is needed too
    python tools/train_coefficients.py DATA

DATA holds CRTM's results in crtm/ and response functions in srf/; docs/forward-model.md describes both.
"""

import argparse
from pathlib import Path

from training import report
from training.bands import load_bands
from training.climatology import write_climatology
from training.crtm import open_crtm, profiles_of
from training.regression import fit, match_co2, write
from training.spectral import BandModel
from training.targets import make_cases


def main() -> None:
    """Fit to the training profiles, write into the package, then measure on the held-out profiles."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="folder with crtm/ and srf/")
    parser.add_argument("--report-only", action="store_true", help="measure the shipped coefficients; write nothing")
    arguments = parser.parse_args()
    if not all((arguments.data / folder).is_dir() for folder in ("crtm", "srf")):
        parser.error(f"{arguments.data} does not hold both crtm/ and srf/")

    bands = load_bands(arguments.data)
    anchors = [band for band in bands if band.crtm is not None]
    first = [band for band in anchors if band.anchor == anchors[0].anchor]
    crtm = open_crtm(arguments.data, str(anchors[0].anchor), held_out=False)
    profiles = profiles_of(crtm)  # all of CRTM's files have the same ones
    model, cases = BandModel(), make_cases(profiles)
    if not arguments.report_only:
        write_climatology(profiles)  # first, as the predictors are relative to it
        write(match_co2(fit(model, cases, bands, anchors), first, crtm))
    report.against_crtm(arguments.data, anchors)
    report.at_the_limb(arguments.data, model, cases, anchors)
    report.without_own_crtm(arguments.data, model, cases, anchors)


if __name__ == "__main__":
    main()
