"""Servers that are slow, cut off, busy or behind a proxy."""

import datetime as dt
import io
import socket
import threading

import pytest
from open_data import publish_gfs

from satpy_ctha.errors import InputError
from satpy_ctha.nwp.download import service

NOON = dt.datetime(2023, 11, 4, 12)


@pytest.fixture(autouse=True)
def published(server):
    publish_gfs(server.folder, NOON, 0)


@pytest.mark.parametrize("fault", ["cut", "silent", 503, 429])
def test_a_passing_fault_is_retried(server, fetch, monkeypatch, fault):
    monkeypatch.setattr(service, "TIMEOUT", 1.0)
    faults = [fault, None, fault]
    server.fault = lambda path: faults.pop() if faults else None
    assert fetch(NOON).filled == set()
    assert not faults


@pytest.mark.parametrize(
    ("fault", "attempts", "words"),
    [
        ("cut", 4, "the transfer was cut short"),
        ("silent", 4, "no answer within 0.2 s"),
        ("trickle", 4, "slower than 5 kB/s|no answer"),
        (500, 4, "the server answers 500"),
        (403, 1, "the server answers 403 Forbidden"),
    ],
)
def test_a_lasting_fault_is_an_error_after_a_few_tries(server, fetch, cache, monkeypatch, fault, attempts, words):
    if fault in ("silent", "trickle"):
        monkeypatch.setattr(service, "TIMEOUT", 0.2)
    server.fault = lambda path: fault
    with pytest.raises(InputError, match=rf"Cannot download GFS: {server.url}/gfs\.20231104/\S+: .*({words})"):
        fetch(NOON)
    assert len(server.requests) == attempts
    assert not list(cache.glob("ctha*"))


def test_a_server_with_no_ranges_is_refused(server, fetch):
    server.fault = lambda path: "no ranges"
    with pytest.raises(InputError, match="does not serve byte ranges"):
        fetch(NOON)


def test_a_closed_port_is_named_without_its_password(fetch):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{unheard.getsockname()[1]}"
        with pytest.raises(InputError, match=rf"http://{host}/\S+: Connection refused \(tried 4 times\)") as caught:
            fetch(NOON, nwp_mirror=f"http://me:secret@{host}")
    assert "secret" not in str(caught.value)


def test_the_proxy_is_used(server, fetch, monkeypatch):
    monkeypatch.setenv("http_proxy", server.url)
    fetch(NOON)
    assert {path.startswith(server.url) for path in server.requests} == {True}  # only a proxy is told the host


def test_several_ranges_are_fetched_at_once(server, fetch):
    meeting, places = threading.Barrier(4, timeout=10), threading.Semaphore(4)

    def wait_for_three_more(path):
        if not path.endswith(".idx") and places.acquire(blocking=False):
            meeting.wait()

    server.fault = wait_for_three_more
    fetch(NOON)
    assert not meeting.broken


def test_a_terminal_gets_a_progress_bar(fetch, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    fetch(NOON)
    assert "GFS 2023-11-04 12 UTC +0 h:   0%" in terminal.getvalue()


@pytest.mark.parametrize("scheme", ["", "file://"])
def test_a_mirror_may_be_a_folder(server, fetch, scheme):
    assert fetch(NOON, nwp_mirror=f"{scheme}{server.folder}/").filled == set()
    assert not server.requests
    with pytest.raises(InputError, match="nowhere: no such folder"):
        fetch(NOON + dt.timedelta(hours=1), nwp_mirror=f"{scheme}{server.folder}/nowhere")


def test_buckets_have_their_documented_addresses(monkeypatch):
    monkeypatch.delenv("AWS_ENDPOINT_URL")  # only text is compared: nothing is read
    for root, address in {
        "s3://noaa-gfs-bdp-pds": "https://noaa-gfs-bdp-pds.s3.amazonaws.com/x",
        "s3://ecmwf-forecasts": "https://ecmwf-forecasts.s3.eu-central-1.amazonaws.com/x",
        "gs://gcp-public-data-arco-era5/ar/": "https://storage.googleapis.com/gcp-public-data-arco-era5/ar/x",
    }.items():
        assert service.connect(root).address("x") == address
