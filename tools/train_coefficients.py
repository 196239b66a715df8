"""Retrain the forward model's coefficients, and print their errors against CRTM.

    pip install -e ".[train]"     # gfortran is needed too
    python tools/train_coefficients.py DATA

DATA holds CRTM's results in crtm/ and response functions in srf/; docs/forward-model.md describes both.
"""

import argparse
from pathlib import Path

from training import report, shortwave
from training.bands import load_bands
from training.climatology import write_climatology
from training.crtm import open_crtm, profiles_of
from training.regression import fit, fit_layers, match_co2, write
from training.spectral import BandModel
from training.targets import make_cases


def main() -> None:
    """Fit to the training profiles, write into the package, then measure on the held-out profiles."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="folder with crtm/ and srf/")
    parser.add_argument("--report-only", action="store_true", help="measure the shipped coefficients; write nothing")
    parser.add_argument("--shortwave-only", action="store_true", help="fit and measure only the 3.9 um channels")
    arguments = parser.parse_args()
    if not all((arguments.data / folder).is_dir() for folder in ("crtm", "srf")):
        parser.error(f"{arguments.data} does not hold both crtm/ and srf/")

    bands = load_bands(arguments.data)
    anchors = [band for band in bands if band.crtm is not None]
    first = [band for band in anchors if band.anchor == anchors[0].anchor]
    crtm = open_crtm(arguments.data, str(anchors[0].anchor), held_out=False)
    profiles = profiles_of(crtm)  # all of CRTM's files have the same ones
    model, short_model, cases = BandModel(), BandModel(shortwave.WAVENUMBERS), make_cases(profiles)
    short, long = ([band for band in bands if band.is_shortwave == wanted] for wanted in (True, False))
    if not arguments.report_only:
        fits = {}
        if not arguments.shortwave_only:
            write_climatology(profiles)  # first, as the predictors are relative to it
            fits = match_co2(fit(model, cases, long, anchors), first, crtm)
        write(bands, fits | fit_layers(cases, short, shortwave.targets(short_model, cases, short)))
    report.shortwave_channels(open_crtm(arguments.data, str(anchors[0].anchor), held_out=True), short_model, short)
    if arguments.shortwave_only:
        return
    report.against_crtm(arguments.data, anchors)
    report.at_the_limb(arguments.data, model, cases, anchors)
    report.without_own_crtm(arguments.data, model, cases, anchors)


if __name__ == "__main__":
    main()
