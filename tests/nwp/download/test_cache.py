"""The cache: no second request, a bounded size, several processes, and a kill."""

import datetime as dt
import pickle
import subprocess
import sys
import threading

import pytest
from dask.base import tokenize
from open_data import publish_gfs

from satpy_ctha.errors import InputError

NOON = dt.datetime(2023, 11, 4, 12)
HOUR = dt.timedelta(hours=1)


def steps(cache):
    return sorted(int(path.stem[-3:]) for path in cache.glob("ctha*"))


def test_a_second_scan_of_the_same_hours_makes_no_request_though_a_fresher_run_has_come(server, fetch):
    for step in (6, 7):
        publish_gfs(server.folder, NOON - 6 * HOUR, step)
    first = fetch(NOON + HOUR / 6)
    publish_gfs(server.folder, NOON, 0)
    server.requests.clear()
    fetch(NOON + HOUR / 2).on_own_levels([0], [0])
    assert tokenize(fetch(NOON + HOUR / 6)) == tokenize(first)
    assert not server.requests


def test_the_files_used_longest_ago_go_first_and_the_users_own_stay(server, fetch, cache):
    for step in range(4):
        publish_gfs(server.folder, NOON, step)
    fetch(NOON)
    room = 2.5 * next(cache.glob("ctha*")).stat().st_size / 1e9
    (cache / "mine.grib2").write_bytes(bytes(100_000))
    for step in (1, 0, 2):
        fetch(NOON + step * HOUR, nwp_cache_gb=room)
    assert steps(cache) == [0, 2]
    fetch(NOON + 2.5 * HOUR, nwp_cache_gb=0)
    assert steps(cache) == [2, 3]  # a scene keeps what it needs
    assert (cache / "mine.grib2").exists()


@pytest.mark.parametrize("spoil", [lambda path: path.unlink(), lambda path: path.write_bytes(path.read_bytes()[:-9])])
def test_a_file_that_is_dropped_or_damaged_before_computing_is_fetched_again(server, fetch, cache, spoil):
    publish_gfs(server.folder, NOON, 0)
    atmosphere = pickle.loads(pickle.dumps(fetch(NOON)))  # as a cluster's worker gets it
    spoil(next(cache.glob("ctha*")))
    assert atmosphere.on_own_levels([0], [0]).skin_temperature.item() == pytest.approx(290)


def test_a_folder_that_cannot_be_made_names_the_setting(fetch, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"file/cache: cannot keep downloads here: .*ctha\.nwp_cache"):
        fetch(NOON, nwp_cache=tmp_path / "file" / "cache")


def test_a_process_waits_for_anothers_download_and_takes_over_when_that_is_killed(server, fetch, cache):
    publish_gfs(server.folder, NOON, 0)
    halfway, got = threading.Event(), []

    def stall(path):
        if len(server.requests) > 15:
            halfway.set()
            return "silent"

    server.fault = stall
    script = (
        "import datetime, sys; from satpy_ctha.nwp.download.choosing import Settings, index_downloads;"
        f"index_downloads({NOON!r}, Settings(nwp_download='gfs', nwp_mirror=sys.argv[1], nwp_cache=sys.argv[2]))"
    )
    with subprocess.Popen([sys.executable, "-c", script, server.url, cache]) as other:
        try:
            assert halfway.wait(120)
            waiter = threading.Thread(target=lambda: got.append(fetch(NOON)))
            waiter.start()
            waiter.join(0.3)
            assert sum(path.endswith(".idx") for path in server.requests) == 1
            assert [path.suffix for path in cache.glob("ctha*")] == [".part"]
            (cache / "ctha_gfs_2020010100_f000.grib2.part").touch()  # from an earlier kill
        finally:
            other.kill()
            server.fault = lambda path: None
    waiter.join(60)
    assert got[0].filled == set()
    assert [path.name for path in cache.glob("ctha*")] == ["ctha_gfs_2023110412_f000.grib2"]
