"""Which references a scan is held against, so that each sample serves only the scan that is nearest in time."""

import itertools
from collections import deque
from collections.abc import Hashable, Iterable, Iterator

import numpy as np

from satpy_ctha.analysis.scenes import warn
from satpy_ctha.analysis.validation.matching import Reach, gaps
from satpy_ctha.analysis.validation.references.base import Image, Reference
from satpy_ctha.analysis.validation.scans import Scan

_MOST_OPEN = 3  # scans. The command keeps the copies of only so many remote ones.
_TIE = 1e-3  # s; a sample half way between two scans goes to the later one


def with_reach(scans: Iterable[Scan], max_gap: float) -> Iterator[tuple[Scan, Reach]]:
    """Yield each scan with a reach (s) that ends half way to its sector's next scan, and overlaps no earlier one's."""
    scans, waiting = _each_once(scans), deque[Scan]()
    claims: dict[Hashable, list[tuple[float, Reach]]] = {}
    while True:
        waiting.extend(itertools.islice(scans, _MOST_OPEN - len(waiting)))
        if not waiting:
            return
        scan = waiting.popleft()
        before, after = [max_gap], [max_gap]
        for half in ((other.start - scan.start) / 2 for other in waiting if other.series == scan.series):
            (after if half > 0 else before).append(abs(half) - _TIE)
        for start, claimed in claims.setdefault(scan.series, []):
            if start < scan.start:
                before.append(scan.start - start - claimed.after - _TIE / 2)
            else:
                after.append(start - scan.start - claimed.before - _TIE / 2)
        reach = Reach(min(before), min(after))
        claims[scan.series].append((scan.start, reach))
        yield scan, reach


def _each_once(scans: Iterable[Scan]) -> Iterator[Scan]:
    seen = set()
    for scan in scans:
        if (scan.series, scan.start) in seen:
            warn(f"Left out a second copy of {scan}")
        else:
            seen.add((scan.series, scan.start))
            yield scan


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
