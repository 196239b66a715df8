"""A download as a source of fields. It fetches its file again if the cache has dropped it since it was indexed."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.download.cache import Cache
from satpy_ctha.nwp.download.provider import Product, Provider
from satpy_ctha.nwp.download.service import connect
from satpy_ctha.nwp.fields import Field, Gather
from satpy_ctha.nwp.formats.opening import index_file
from satpy_ctha.nwp.variables import WINDS


@dataclass(frozen=True)
class Download:
    """One product of a provider, under a root and in a cache."""

    provider: Provider = field(repr=False)
    root: str = field(repr=False)
    cache: Cache
    product: Product
    name: str
    """The profiles' file. The winds go by it too, so that a result names only what it has used."""

    @property
    def file_name(self) -> str:
        """Return the name in the cache."""
        return self.provider.file_name(self.product)

    def fields(self) -> list[Field]:
        """Return the fields, downloading them now if need be; and winds, which are downloaded when they are read."""
        with self._indexed() as found:
            fields = [replace(each, source=self) for each in found]
        winds = replace(self, product=replace(self.product, winds=True))
        like = [each for each in fields if each.variable == "temperature"]
        return fields + [replace(each, variable=name, source=winds) for name in WINDS for each in like]

    @contextmanager
    def open(self) -> Iterator[Gather]:
        """Open the file. Once it is open, it does no harm if another process trims it from the cache."""
        with ExitStack() as stack:
            with self._indexed() as found:
                gather_stored = stack.enter_context(found[0].source.open())
            if self.product.winds:
                self.cache.trim({self.name, self.file_name})

            def gather(wanted: Field, positions: list[int], index: np.ndarray) -> Iterator[np.ndarray]:
                stored = next(each for each in found if each.variable == wanted.variable)
                levels = [wanted.levels[position] for position in positions]
                present = [stored.levels.index(level) for level in levels if level in stored.levels]
                values = gather_stored(stored, present, index)
                for level in levels:  # the winds may lack some of the temperature's
                    yield next(values) if level in stored.levels else np.full(index.shape, np.nan, np.float32)

            yield gather

    @contextmanager
    def _indexed(self) -> Iterator[list[Field]]:
        """Yield the file's own fields. A cached file that has been damaged is replaced."""
        for is_last_try in (not self.cache.has(self.file_name), True):
            with self.cache.holding(self.file_name, self._write) as path:
                try:
                    found = index_file(path)
                except InputError:
                    path.unlink()
                    if is_last_try:
                        raise
                    continue
                yield found
                return

    def _write(self, path: Path) -> None:
        with connect(self.root) as service:
            self.provider.download(service, self.product, path)
