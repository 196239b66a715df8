"""The results that ``--follow`` has gathered: their animation, and the removal of old ones."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from PIL import Image, ImageOps

from satpy_ctha.cli.drafts import whole_file
from satpy_ctha.cli.live.catalogue import Catalogue
from satpy_ctha.cli.request import Request, in_file_name

_MOST_FRAMES = 60
_FRAME_MS, _LAST_FRAME_MS = 200, 1200


@dataclass(frozen=True)
class Results:
    """One sector's files in the output folder, found by their names, so that those of an earlier start count."""

    catalogue: Catalogue
    request: Request
    animated: dt.timedelta
    kept: dt.timedelta | None = None

    @property
    def span(self) -> dt.timedelta:
        """Return how far behind the newest scan another is still worth making."""
        return min(self.animated, self.kept or self.animated)

    def update(self) -> None:
        """Remove the results that are too old, and write the animation anew."""
        files = self._files()
        if not files:
            return
        newest = max(files.values())
        for path, time in files.items():
            if self.kept and newest - time > self.kept:
                path.unlink(missing_ok=True)
        ending = in_file_name(f"-{self.request.pictured[0]}")
        recent = sorted((path for path in files if newest - files[path] <= self.span), key=files.__getitem__)
        if frames := [path for path in recent if path.name.endswith(f"{ending}.png")]:
            name = f"{self.catalogue.position.name}-{self.catalogue.sector.name}{self._area}{ending}.gif"
            _animate(frames, self.request.folder / name)

    @property
    def _area(self) -> str:
        return in_file_name(f"_{self.request.area.area_id}") if self.request.area else ""

    def _files(self) -> dict[Path, dt.datetime]:
        """Return the results, each with the start of its scan."""
        position = self.catalogue.position
        pattern = re.compile(
            rf"(?:{'|'.join(position.platforms)})-{position.imager.name}-ctha_{self.catalogue.sector.code}"
            rf"{re.escape(self._area)}-(\d{{14}})-\d{{14}}(\.nc|-[\w.-]+\.(png|tif))"
        )
        found = {path: pattern.fullmatch(path.name) for path in self.request.folder.iterdir()}
        return {path: dt.datetime.strptime(match[1], "%Y%m%d%H%M%S") for path, match in found.items() if match}


def _animate(pictures: Sequence[Path], path: Path) -> None:
    """Write a GIF of the pictures, evenly thinned if they are many. It has the size of the last."""
    step = -(-len(pictures) // _MOST_FRAMES)
    frames: list[Image.Image] = []
    for picture in pictures[::-step]:
        with Image.open(picture) as image:
            frame = ImageOps.pad(image.convert("RGB"), frames[-1].size if frames else image.size, color="white")
        frames.insert(0, frame.quantize(method=Image.Quantize.MAXCOVERAGE))
    durations = [_FRAME_MS] * (len(frames) - 1) + [_LAST_FRAME_MS]
    with whole_file(path) as draft:
        frames[0].save(draft, save_all=True, append_images=frames[1:], duration=durations, loop=0)
