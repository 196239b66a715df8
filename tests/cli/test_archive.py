"""``satpy-ctha run`` on many scans, and on a cluster."""

import shutil
import signal
import socket
from pathlib import Path

import dask
import pytest
import xarray as xr
from distributed import LocalCluster

from satpy_ctha.cli import outputs
from satpy_ctha.cli.common import open_scene
from satpy_ctha.cli.slots import find_slots
from satpy_ctha.errors import InputError
from satpy_ctha.nwp.formats import netcdf

QUICK = ["--products", "ctha_height", "--format", "netcdf"]


def test_a_terminated_run_resumes_where_it_stopped(command, archive, tmp_path, monkeypatch):
    shutil.copytree(archive, tmp_path, dirs_exist_ok=True)
    results = tmp_path / "results"  # among the inputs, which they must not join
    words = ["run", tmp_path, "--nwp", tmp_path / "nwp.nc", "-o", results, *QUICK]
    drain = outputs.drain

    def write_until_terminated(*arguments):
        drain(*arguments)
        if list(results.glob(".unfinished-*/*-20240615121500-*")):
            signal.raise_signal(signal.SIGTERM)

    with monkeypatch.context() as patch:
        patch.setattr(outputs, "drain", write_until_terminated)
        stopped = command(*words)
    assert (stopped.status, stopped.messages[-1]) == (130, "satpy-ctha: interrupted")
    (first,) = results.iterdir()
    before = first.stat()

    resumed = command(*words)
    assert resumed.status == 0
    assert [Path(path).name.split("-")[-2] for path in resumed.written] == ["20240615121500", "20240615123000"]
    assert (first.stat().st_ino, first.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert len(list(results.iterdir())) == 3


def test_a_damaged_scan_is_reported_and_the_rest_are_made(command, archive, tmp_path):
    shutil.copytree(archive, tmp_path / "in")
    (damaged,) = (tmp_path / "in" / "1215").iterdir()
    damaged.write_bytes(damaged.read_bytes()[:5000])
    outcome = command("run", tmp_path / "in", "--nwp", archive / "nwp.nc", "-o", tmp_path / "out", *QUICK)
    assert (outcome.status, len(outcome.written)) == (1, 2)
    assert damaged.name in outcome.messages[1]
    assert outcome.messages[-1] == "satpy-ctha: 1 of 3 scans failed"


def test_processes_share_an_archive_and_report_as_the_command_would(command, archive, tmp_path, monkeypatch):
    shutil.copytree(archive, tmp_path / "in")
    (damaged,) = (tmp_path / "in" / "1215").iterdir()
    damaged.write_bytes(b"cut short")
    monkeypatch.chdir(tmp_path)
    alone = command("run", "in", "-o", "alone", *QUICK, "--jobs", 1)
    monkeypatch.setattr(outputs, "drain", None)  # this process writes nothing
    shared = command("run", "in", "-o", "shared", *QUICK, "--jobs", 2)
    assert (shared.status, len(shared.written)) == (1, 2)
    assert sorted(shared.written) == sorted(map(str, Path("shared").iterdir()))
    assert [sum(word in line for line in shared.messages) for word in ("No NWP", damaged.name)] == [1, 1]
    for paths in zip(alone.written, sorted(shared.written), strict=True):
        xr.testing.assert_equal(*map(xr.load_dataset, paths))


def test_an_archive_decodes_its_nwp_once(command, archive, tmp_path, monkeypatch):
    def decoded(scans):
        fields.clear()
        written = command("run", scans, "--nwp", archive / "nwp.nc", "-o", tmp_path, *QUICK, "--overwrite").written
        return len(fields), xr.load_dataset(written[-1])

    fields, gather = [], netcdf._gather
    monkeypatch.setattr(netcdf, "_gather", lambda *arguments: fields.append(arguments[1]) or gather(*arguments))
    (for_one, alone), (for_three, last) = decoded(archive / "1230"), decoded(archive)
    assert for_three == for_one > 0
    xr.testing.assert_equal(last, alone)


def test_a_clusters_workers_write_the_same_result_by_the_commands_settings(command, archive, tmp_path, monkeypatch):
    words = ["run", archive / "1200", "--nwp", "nw?.nc", *QUICK]
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        monkeypatch.chdir(archive)  # which is not the worker's folder
        (local,) = command(*words, "-o", tmp_path / "local").written
        monkeypatch.setattr(outputs, "drain", None)  # this process writes nothing
        (remote,) = command(*words, "-o", tmp_path, "--scheduler", cluster.scheduler_address).written
    with xr.open_dataset(local) as one, xr.open_dataset(remote) as other:
        xr.testing.assert_equal(one, other)
        assert other["ctha_height"].attrs["nwp_source"] == "nwp.nc"


def test_a_scheduler_that_does_not_answer(command, scan, tmp_path):
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        outcome = command("run", *scan, "-o", tmp_path, "--scheduler", "tcp://{}:{}".format(*ours.getsockname()))
    (message,) = outcome.messages
    assert outcome.status == 1
    assert "No dask scheduler answers" in message


ABI = "OR_ABI-{}-M6{}_G{}_s2019300{}275_e20193002000332_c20193002000394.nc"
HRIT = "H-000-MSG3__-MSG3________-{}-20161201{}-{}"
FCI = (
    "W_XX-EUMETSAT-Darmstadt,IMG+SAT,MTI1+FCI-1C-RRAD-FDHSI-FD--CHK-BODY---NC4E_C_EUMT_20240615121500_IDPFI_OPE_"
    "2024061512{0}00_2024061512{0}30_N__O_00{1}_00{2}.nc"
)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (
            [
                *(ABI.format("L1b-RadM1", band, 17, "2000") for band in ("C08", "C14")),
                ABI.format("L2-ACMM1", "", 17, "2000"),
                ABI.format("L2-ACHAM1", "", 17, "2000"),
                ABI.format("L1b-RadM2", "C14", 17, "2000"),
                ABI.format("L1b-RadM1", "C14", 16, "2001"),
                ABI.format("L1b-RadM1", "C14", 17, "2001"),
            ],
            [{"abi_l1b": 2, "abi_l2_nc": 1}, {"abi_l1b": 1}, {"abi_l1b": 1}, {"abi_l1b": 1}],
        ),
        (
            [
                *(HRIT.format("IR_108___-000008___", time, "C_") for time in ("1200", "1215")),
                *(HRIT.format("_________-PRO______", time, "__") for time in ("1200", "1215")),
                "S_NWC_CMA_MSG3_Europe-VISIR_20161201T121500Z.nc",
                "notes.txt",
            ],
            [{"seviri_l1b_hrit": 2}, {"seviri_l1b_hrit": 2, "nwcsaf-geo": 1}],
        ),
        (
            [FCI.format("00", 73, "01"), FCI.format("09", 73, 40), FCI.format("10", 74, "01")],
            [{"fci_l1c_nc": 2}, {"fci_l1c_nc": 1}],
        ),
    ],
    ids=["abi", "seviri", "fci"],
)
def test_files_are_sorted_into_scans_by_name(tmp_path, names, expected):
    for name in names:
        (tmp_path / name).touch()
    assert [{reader: len(paths) for reader, paths in slot.files.items()} for slot in find_slots([tmp_path])] == expected


def test_one_scene_takes_one_scan(archive):
    with pytest.raises(InputError, match="3 scans, from 2024-06-15 12:00:00 to 2024-06-15 12:30:00"):
        open_scene([archive], [])
