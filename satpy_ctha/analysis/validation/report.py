"""The files of a validation. They are drafted in a hidden folder, and none is replaced until all are written."""

import io
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from satpy_ctha.analysis.plots.validation import plot_curtain, plot_density
from satpy_ctha.analysis.tables import defused, write_table
from satpy_ctha.analysis.validation.heights import geopotential_height
from satpy_ctha.analysis.validation.references.base import Reference, Track
from satpy_ctha.analysis.validation.statistics import EDGES, Statistics
from satpy_ctha.analysis.validation.timing import as_times

SUMMARY, MATCHES, DENSITY = "validation_summary.csv", "validation_matches.csv", "validation_density.png"
_DPI = 110


class Report:
    """Takes matches as they come, and holds none in memory."""

    def __init__(self, drafts: Path, products: Sequence[str]) -> None:
        self._drafts = drafts
        self._curtain_columns = ["sample", "reference_height", "ctha_height_uncertainty", *products]
        self._tracks: dict[Track, Path] = {}

    def add(self, matches: pd.DataFrame, reference: Reference) -> None:
        """Append to the table of matches, and to what a track's curtain will show."""
        table = matches.drop(columns="sample")
        table["time"] = np.datetime_as_string(matches["time"].to_numpy(), "s", "UTC")
        for name in ("reference", "platform"):
            table[name] = defused(table[name].iloc[0])
        with (self._drafts / MATCHES).open("a", encoding="utf-8", errors="replace", newline="") as stream:
            table.to_csv(stream, header=stream.seek(0, io.SEEK_END) == 0, index=False, lineterminator="\n")
        if isinstance(reference, Track):
            with self._tracks.setdefault(reference, self._drafts / f".{len(self._tracks)}").open("ab") as stream:
                stream.write(matches[self._curtain_columns].to_numpy(np.float32).tobytes())

    def finish(self, statistics: Statistics) -> list[Path]:
        """Write the summary and the plots, move all into place, and return their paths."""
        summary, names = statistics.summary(), [SUMMARY, MATCHES, DENSITY]
        write_table(summary, self._drafts / SUMMARY)
        plot_density(statistics.densities, EDGES, summary).savefig(self._drafts / DENSITY, dpi=_DPI)
        for track, stored in self._tracks.items():
            stem = re.sub(r"[^\w.-]", "_", track.path.stem)[:150]
            name = f"validation_curtain_{stem}.png"
            names.append(f"validation_curtain_{stem}_{len(names)}.png" if name in names else name)
            self._draw_curtain(track, stored, self._drafts / names[-1])
        for name in names:
            with (self._drafts / name).open("rb+") as stream:
                os.fsync(stream.fileno())
        return [(self._drafts / name).replace(self._drafts.parent / name) for name in names]

    def _draw_curtain(self, track: Track, stored: Path, path: Path) -> None:
        values = np.fromfile(stored, np.float32).reshape(-1, len(self._curtain_columns))
        time, longitude, latitude, layers = track.profiles()
        top, base = layers.top, np.full(layers.top.shape, np.nan) if layers.base is None else layers.base
        if track.is_geometric:
            top, base = (geopotential_height(each, latitude[:, None]) for each in (top, base))
        times = np.where(np.isfinite(time), as_times(np.nan_to_num(time)), np.datetime64("NaT"))
        profiles = pd.DataFrame({"time": times, "longitude": longitude, "latitude": latitude})
        matches = pd.DataFrame(values, columns=self._curtain_columns)
        plot_curtain(profiles, top, base, matches, f"{track.kind}: {track.path.name}").savefig(path, dpi=_DPI)


@contextmanager
def report_in(folder: Path, products: Sequence[str]) -> Iterator[Report]:
    """Yield a report whose drafts are removed, whatever happens."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=folder) as drafts:
        yield Report(Path(drafts), products)
