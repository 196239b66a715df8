"""Saying how far apart scans and references are, when none of them match."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from satpy_ctha.analysis.validation.matching import located
from satpy_ctha.analysis.validation.references.base import Reference
from satpy_ctha.analysis.validation.scans import Scan
from satpy_ctha.analysis.validation.sight import cartesian
from satpy_ctha.analysis.validation.timing import as_text

_PAIRS = 6
_IMAGE_STEP = 4
_EARTH_DIAMETER = 12742e3  # m


class Separation:
    """The few pairs of a scan and a reference that are nearest in time."""

    def __init__(self) -> None:
        self._pairs: list[tuple[float, Scan, Reference]] = []

    def add(self, scan: Scan, references: Sequence[Reference]) -> None:
        """Consider a scan."""
        self._pairs += [(max(each.start - scan.end, scan.start - each.end, 0), scan, each) for each in references]
        self._pairs = sorted(self._pairs, key=lambda pair: pair[0])[:_PAIRS]

    def complaint(self, max_gap: float) -> str:
        """Return the message, about the pair that is nearest in place."""
        measured = [(*_measure(scan, reference), scan, reference) for _, scan, reference in self._pairs]
        distance, gap, scan, reference = min(measured, key=lambda each: (round(each[0], -5), each[1]))
        cause = " The scan has no data there, or another scan is nearer." if not distance and gap <= max_gap else ""
        return (
            f"No reference matches any scan. Nearest are {reference.path.name} ({as_text(reference.start)} to "
            f"{as_text(reference.end)}) and {scan}: they are {_duration(gap)} apart in time (the limit is "
            f"{_duration(max_gap)}) and {distance / 1000:.0f} km apart in place.{cause}"
        )


def _measure(scan: Scan, reference: Reference) -> tuple[float, float]:
    """Return the least distance (m) from a sample to the image, and the least gap (s) at that distance."""
    nearest, tree = (np.inf, np.inf), KDTree(cartesian(*scan.outline).T)
    for samples in reference.samples(0.0, _IMAGE_STEP):
        if len(inside := located(samples, reference, scan)):
            nearest = min(nearest, (0.0, inside["gap"].abs().min()))
        elif len(samples):
            places = samples[["longitude", "latitude"]].round(2)
            few = places.drop_duplicates()
            few = few.iloc[:: len(few) // 5000 + 1]
            chord = tree.query(cartesian(few["longitude"], few["latitude"]).T)[0]
            time = samples["time"][(places == few.iloc[chord.argmin()]).all(axis=1)]
            gap = np.maximum(np.maximum(time - scan.end, scan.start - time), 0).min()
            nearest = min(nearest, (_EARTH_DIAMETER * np.arcsin(min(chord.min() / _EARTH_DIAMETER, 1)), gap))
    return nearest


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{round(seconds / 60, 1):g} minutes"
