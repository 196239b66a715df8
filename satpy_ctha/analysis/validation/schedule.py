"""Which references a scan is held against, so that each sample serves only the scan that is nearest in time."""

import itertools
from collections import deque
from collections.abc import Hashable, Iterable, Iterator

import numpy as np

from satpy_ctha.analysis.scenes import warn
from satpy_ctha.analysis.validation.matching import Reach, gaps
from satpy_ctha.analysis.validation.references.base import Image, Reference
from satpy_ctha.analysis.validation.scans import Scan

_MOST_OPEN = 24  # scans; ABI makes 23 others between two of the full disk
_TIE = 1e-3  # s; a sample half way between two scans goes to the later one


def with_reach(scans: Iterable[Scan], max_gap: float) -> Iterator[tuple[Scan, Reach]]:
    """Yield each scan with a reach (s) that ends half way to the scans of its sector before and after it."""
    scans, waiting = iter(scans), deque[Scan]()
    done: dict[Hashable, list[float]] = {}

    def needs_more() -> bool:
        if not waiting:
            return True
        has_next = any(other.series == waiting[0].series for other in itertools.islice(waiting, 1, None))
        return not has_next and len(waiting) <= _MOST_OPEN and abs(waiting[-1].start - waiting[0].start) < 2 * max_gap

    while True:
        while needs_more() and (scan := next(scans, None)) is not None:
            if scan.start in done.get(scan.series, ()):
                warn(f"Left out a second copy of {scan}")
            else:
                done.setdefault(scan.series, []).append(scan.start)
                waiting.append(scan)
        if not waiting:
            return
        scan = waiting.popleft()
        halves = (np.array(done[scan.series]) - scan.start) / 2
        yield scan, Reach((-halves[halves < 0]).min(initial=max_gap), (halves[halves > 0] - _TIE).min(initial=max_gap))


def candidates(references: Iterable[Reference], scan: Scan, reach: Reach) -> list[Reference]:
    """Return the references whose period a scan reaches. Of a geostationary sector's images, only the nearest."""
    chosen: list[Reference] = []
    nearest: dict[Hashable, tuple[float, Reference]] = {}
    for each in references:
        if each.start > scan.end + reach.after or each.end < scan.start - reach.before:
            continue
        if isinstance(each, Image) and each.sweep:
            longitude, latitude = each.outline
            gap = np.median(np.abs(gaps(each, scan, each.sweep.times_at(longitude, latitude), longitude, latitude)))
            if each.series not in nearest or gap < nearest[each.series][0]:
                nearest[each.series] = float(gap), each
        else:
            chosen.append(each)
    return chosen + [each for _, each in nearest.values()]
