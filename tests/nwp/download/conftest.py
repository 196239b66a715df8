"""A mirror on loopback, and the settings that point at it."""

import open_data
import pytest
import satpy

from satpy_ctha.nwp import select_atmosphere
from satpy_ctha.nwp.download import choosing


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


@pytest.fixture
def server(tmp_path, cache, monkeypatch):
    with open_data.web_server(tmp_path / "mirror") as server:
        open_data.stay_on_loopback(monkeypatch, server.url)
        with satpy.config.set(ctha={"nwp_download": "gfs", "nwp_mirror": server.url, "nwp_cache": str(cache)}):
            yield server


@pytest.fixture
def fetch(server):
    """Return the atmosphere for a time and some settings, as a new process would get it."""

    def atmosphere(time, **settings):
        choosing._around.cache_clear()
        with satpy.config.set({f"ctha.{key}": value for key, value in settings.items()}):
            return select_atmosphere(None, time)

    return atmosphere
