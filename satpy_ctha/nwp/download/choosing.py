"""Choose the valid times around a scene, and for each the freshest run that is published."""

import datetime as dt
import warnings
from functools import lru_cache
from time import monotonic

from satpy_ctha.errors import CthaWarning
from satpy_ctha.nwp.download.cache import Cache
from satpy_ctha.nwp.download.cached import Download
from satpy_ctha.nwp.download.era5 import Era5
from satpy_ctha.nwp.download.errors import DownloadError, MismatchError, MissingError
from satpy_ctha.nwp.download.forecasts import Gfs, Ifs
from satpy_ctha.nwp.download.provider import Product, Provider
from satpy_ctha.nwp.fields import Field
from satpy_ctha.nwp.settings import Settings

PROVIDERS: dict[str, Provider] = {provider.name: provider for provider in (Gfs(), Ifs(), Era5())}
_REMEMBERED = 300  # s; each product of a scene asks again


def index_downloads(time: dt.datetime, settings: Settings) -> tuple[list[str], list[Field]]:
    """Return the names and fields of the files around a UTC time, from the cache or else from the network."""
    provider = PROVIDERS[settings.nwp_download]
    before = time - (time - dt.datetime.min) % provider.interval
    after = before if before == time else before + provider.interval
    try:
        if not settings.nwp_mirror and not provider.covers(time):
            until = f" to about {provider.delay.days} days ago" if provider.delay else " to the present"
            raise MissingError(f"it reaches from {provider.first:%Y}{until}")
        fields = _around(provider, before, after, settings, monotonic() // _REMEMBERED)
    except MissingError as error:
        others = [other.name for other in PROVIDERS.values() if other is not provider and other.covers(time)]
        hint = f". That date is in {' and '.join(others)}: try --download-nwp {others[0]}" if others else ""
        raise DownloadError(f"{provider.name.upper()} has nothing for {time:%Y-%m-%d %H:%M}: {error}{hint}") from error
    except DownloadError as error:
        raise DownloadError(f"Cannot download {provider.name.upper()}: {error}") from error
    return sorted({each.source.name for each in fields}), list(fields)


@lru_cache(maxsize=4)
def _around(
    provider: Provider, before: dt.datetime, after: dt.datetime, settings: Settings, _period: float
) -> tuple[Field, ...]:
    """Return the fields of the nearest published time on each side. One side is enough."""
    cache, root = Cache.from_settings(settings), settings.nwp_mirror or provider.root
    found: dict[dt.datetime, list[Field]] = {}
    failures: list[MissingError] = []
    further = range(provider.reach // provider.interval + 1)
    for start, direction in ((before, -1), (after, 1)):
        for valid in (start + direction * count * provider.interval for count in further):
            if fields := found.get(valid) or _freshest(provider, root, cache, valid, failures):
                found[valid] = fields
                break
    mismatches = [error for error in failures if isinstance(error, MismatchError)]
    if not found:
        raise (mismatches or failures or [MissingError("no run reaches that far")])[0]
    for error in mismatches:
        warnings.warn(f"{error}. Another run or hour is used.", CthaWarning, stacklevel=2)
    if missing := sorted({before, after} - found.keys()):
        used = " and ".join(f"{valid:%H:%M}" for valid in found)
        message = f"{provider.name.upper()} lacks {missing[0]:%Y-%m-%d %H:%M}, so the profiles are from {used}."
        warnings.warn(message, CthaWarning, stacklevel=2)
    chosen = tuple(each for fields in found.values() for each in fields)
    cache.trim({each.source.name for each in chosen})
    return chosen


def _freshest(
    provider: Provider, root: str, cache: Cache, valid: dt.datetime, failures: list[MissingError]
) -> list[Field]:
    """Return the fields of a valid time, or none, adding to `failures`. A run in the cache comes before any other."""
    products = [Product(run, valid) for run in provider.runs(valid)]
    downloads = [Download(provider, root, cache, product, provider.file_name(product)) for product in products]
    for download in sorted(downloads, key=lambda download: not cache.has(download.name)):
        try:
            return download.fields()
        except MissingError as error:
            failures.append(error)
    return []
