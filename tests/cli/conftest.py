"""The command, and simulated files for it."""

import datetime as dt
from typing import NamedTuple

import pytest

from satpy_ctha.cli import demo_scene, main


class Outcome(NamedTuple):
    status: int
    written: list[str]
    messages: list[str]


@pytest.fixture
def command(capsys):
    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        messages = [line for line in printed.err.splitlines() if "compiling" not in line]
        return Outcome(status, printed.out.splitlines(), messages)

    return run


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    """Three small scans of the simulated storm, each in a folder of its own, and nwp.nc."""
    root = tmp_path_factory.mktemp("archive")
    demo_scene.nwp().to_netcdf(root / "nwp.nc")
    scene = demo_scene.scene()[140:204, 213:309]
    for minute in (0, 15, 30):
        start = dt.datetime(2024, 6, 15, 12, minute)
        for dataset in scene:
            dataset.attrs.update(start_time=start, end_time=start + dt.timedelta(minutes=12))
        scene.save_datasets(
            writer="cf",
            base_dir=str(root / f"{start:%H%M}"),
            include_lonlats=False,
            filename=("{platform_name}-{sensor}-{start_time:%Y%m%d%H%M%S}-{end_time:%Y%m%d%H%M%S}.nc"),
        )
    return root


@pytest.fixture
def scan(archive):
    """The arguments that name one scan and its NWP."""
    return [archive / "1200", "--nwp", archive / "nwp.nc"]
