"""A validation from start to end, one scan at a time."""

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
from satpy import Scene

from satpy_ctha.analysis.scenes import METHODS, column_name, warn
from satpy_ctha.analysis.validation.matching import Reach, averaged, matches
from satpy_ctha.analysis.validation.references.base import Reference, Track
from satpy_ctha.analysis.validation.references.opening import find_references, open_reference
from satpy_ctha.analysis.validation.report import MATCHES, SUMMARY, report_in
from satpy_ctha.analysis.validation.scans import BEST, Scan, open_scan
from satpy_ctha.analysis.validation.schedule import candidates, with_reach
from satpy_ctha.analysis.validation.separation import Separation
from satpy_ctha.analysis.validation.statistics import Statistics
from satpy_ctha.errors import InputError

Name = str | os.PathLike
LOG = logging.getLogger(__name__)
_ROWS = 2**18  # of matches at a time


def validate(
    scans: Scene | Name | Iterable[Scene | Name],
    references: Name | Iterable[Name],
    folder: Name | None = None,
    *,
    methods: Sequence[str] = (),
    max_gap_minutes: float = 10.0,
    min_optical_depth: float = 0.2,
    image_step: int = 1,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Compare our heights with references, and return the summary. docs/validation.md describes it.

    A reference or a scan that cannot be read is left out with a CthaWarning, and listed in ``attrs["left_out"]``. No
    match at all is an InputError.

    Args:
        scans: Scenes with any NWP, or netCDF files that ``satpy-ctha run`` wrote, by sector and in order of
            time. From a generator only a few are open at once.
        references: Files or folders.
        folder: For the summary, the table of matches and the plots; ``attrs["files"]`` lists them.
        methods: To compare beside the best estimate, such as ``co2``, or any composite that is a height.
        max_gap_minutes: Between a sample and its scan line.
        min_optical_depth: Thinner layers are skipped, where the reference has optical depths.
        image_step: Take every n-th row and column of another imager's product.
        encoding: Of tables that are neither Unicode nor Windows-1252.
    """
    if not (0 < max_gap_minutes < np.inf and min_optical_depth >= 0 and image_step >= 1):
        raise InputError("The time gap must be over 0, the optical depth 0 or more, and the image step 1 or more")
    wanted = [methods] if isinstance(methods, str) else methods
    products = list(dict.fromkeys([BEST, *(column_name(m, "height") if m in METHODS else m for m in wanted)]))
    paths = find_references([references] if isinstance(references, str | os.PathLike) else references)
    if folder is not None and (
        own := {Path(folder, n).resolve() for n in (SUMMARY, MATCHES)} & {*map(Path.resolve, paths)}
    ):
        raise InputError(f"{min(own)}: the results would replace this reference; choose another folder for them")
    study = _Study(products, max_gap_minutes * 60, min_optical_depth, int(image_step))
    study.open_references(paths, encoding)
    statistics = Statistics(products)
    with nullcontext() if folder is None else report_in(Path(folder), products) as report:
        for table, reference in study.matches([scans] if isinstance(scans, Scene | str | os.PathLike) else scans):
            statistics.add(table)
            if report:
                report.add(table, reference)
        files = report.finish(statistics) if report else []
    summary = statistics.summary()
    summary.attrs = {"matches": statistics.matches, "left_out": study.left_out, "files": files}
    return summary


class _Study:
    """The references, and what has been left out so far."""

    def __init__(self, products: Sequence[str], max_gap: float, min_optical_depth: float, image_step: int) -> None:
        self.products, self.max_gap = products, max_gap
        self.min_optical_depth, self.image_step = min_optical_depth, image_step
        self.left_out: list[str] = []
        self._failure: Exception | None = None
        self._references: list[Reference] = []
        self._held: dict[Reference, list[pd.DataFrame]] = {}

    def open_references(self, paths: Sequence[Path], encoding: str | None) -> None:
        for path in paths:
            try:
                self._references.append(open_reference(path, encoding))
            except InputError as error:
                if len(paths) == 1:
                    raise
                self._leave_out(str(error))
        self._check_references()

    def matches(self, sources: Iterable[Scene | Name]) -> Iterator[tuple[pd.DataFrame, Reference]]:
        """Yield tables of matches, each with its reference. If there are none, say why."""
        separation, count, compared = Separation(), 0, False
        for scan, reach in with_reach(self._scans(sources), self.max_gap):
            means = self._means(scan, reach)
            try:
                ours = scan.values_at([each.index for each in means.values()])
            except Exception as error:  # each reader fails in its own way on a damaged file
                self._failure = error
                self._leave_out(f"{scan}: {error}")
                continue
            before, compared = count, True
            for reference, table in means.items():
                for first in range(0, len(table), _ROWS):
                    if len(found := matches(table.iloc[first : first + _ROWS], ours, reference, scan)):
                        count += len(found)
                        yield found, reference
            LOG.info("%d matches in %s", count - before, scan)
            if not count:
                separation.add(scan, self._references)
        if not count:
            self._check_references()
            if not compared:
                raise InputError(f"No scan could be compared: {self._failure or 'none was opened'}") from self._failure
            raise InputError(separation.complaint(self.max_gap))

    def _scans(self, sources: Iterable[Scene | Name]) -> Iterator[Scan]:
        for source in sources:
            if not isinstance(source, Scene | str | os.PathLike):
                raise TypeError(f"A scan is a Scene or the path of a result, not a {type(source).__name__}")
            try:
                yield open_scan(source, self.products)
            except Exception as error:  # as above
                self._failure = error
                self._leave_out(
                    f"the scan of {source.start_time}: {error}" if isinstance(source, Scene) else f"{error}"
                )

    def _means(self, scan: Scan, reach: Reach) -> dict[Reference, pd.DataFrame]:
        """Return each reference's means over the scan's pixels. A track is held while scans in a row need it."""
        near, means = candidates(self._references, scan, reach), {}
        self._held = {reference: parts for reference, parts in self._held.items() if reference in near}
        for reference in near:
            try:
                parts = self._held.get(reference) or reference.samples(self.min_optical_depth, self.image_step)
                if isinstance(reference, Track):
                    parts = self._held[reference] = list(parts)
                if len(found := averaged(parts, reference, scan, reach)):
                    means[reference] = found
            except InputError as error:
                self._references.remove(reference)
                self._leave_out(str(error))
        return means

    def _leave_out(self, cause: str) -> None:
        self.left_out.append(cause)
        warn(f"Left out {cause}")

    def _check_references(self) -> None:
        if not self._references:
            raise InputError("No reference file could be read" if self.left_out else "There are no reference files")
