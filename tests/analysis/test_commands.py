"""The commands, on the simulated scene's files."""

import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from satpy_ctha.cli import main

TABLE = "Winds of 1 June\n\nName;Row;Column;u;v\n=cirrus;48;48;24,5;5\nclear;100;60;;\n"


@pytest.fixture
def tracers(tmp_path):
    (tmp_path / "in.csv").write_text(TABLE, "utf-16")
    return ["--tracers", str(tmp_path / "in.csv")]


def run(folder, *arguments):
    """Run a command, and return the tables and the names of the pictures that it wrote."""
    assert main(["--debug", *map(str, arguments), "-o", str(folder / "out")]) == 0
    pictures = sorted((folder / "out").glob("*.png"))
    assert all(imread(path)[..., :3].std() > 0.03 for path in pictures)
    return {path.stem: pd.read_csv(path) for path in (folder / "out").glob("*.csv")}, [path.stem for path in pictures]


def test_tracers(files, tracers, tmp_path):
    tables, pictures = run(tmp_path, "tracers", *files, *tracers)
    heights = tables["tracer_heights"]
    assert heights["Name"].tolist() == ["'=cirrus", "clear"]
    assert heights["ctha_intercept_pressure"][0] == pytest.approx(300, abs=15)
    assert heights["ctha_intercept_reason"][1] == "no_cloud"
    assert tables["wind_statistics"].query("method == 'co2'")["rms"].tolist() == pytest.approx([3, 0], abs=0.7)
    assert pictures == ["tracer_heights", "wind_statistics"]


def test_a_bad_row_is_one_line_and_writes_nothing(files, tracers, tmp_path, capsys):
    (tmp_path / "in.csv").write_text(TABLE.replace("100", "1OO"))
    assert main(["tracers", *files, *tracers, "-o", str(tmp_path / "out")]) == 1
    assert capsys.readouterr().err.splitlines()[-1].endswith("in.csv: line 5: row '1OO' is not a number")
    assert not (tmp_path / "out").exists()


def test_a_failure_leaves_earlier_results_and_the_input_as_they_were(files, tracers, tmp_path, monkeypatch, capsys):
    earlier = tmp_path / "out" / "tracer_heights.csv"
    earlier.parent.mkdir()
    earlier.write_text(TABLE)
    assert main(["tracers", *files, "--tracers", str(earlier), "-o", str(earlier.parent)]) == 1
    assert "would replace this table" in capsys.readouterr().err

    def disk_full(*args, **kwargs):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Figure, "savefig", disk_full)
    assert main(["tracers", *files, *tracers, "-o", str(earlier.parent)]) == 1
    assert list(earlier.parent.iterdir()) == [earlier]
    assert earlier.read_text() == TABLE


def test_diagnose_two_scans_with_two_sources(world, files, tmp_path):
    """The scans are at noon and 3 hours later, near 8 W."""
    scene = world.scene({"IR_108": world.images()["IR_108"]}, model=None)
    scene.save_datasets(
        writer="cf", base_dir=str(tmp_path), filename="Meteosat-9-seviri-20200601120000-20200601120000.nc"
    )
    later = scene["IR_108"].attrs["start_time"].replace(hour=15)
    scene["IR_108"].attrs.update(start_time=later, end_time=later)
    scene.save_datasets(
        writer="cf", base_dir=str(tmp_path), filename="Meteosat-9-seviri-20200601150000-20200601150000.nc"
    )
    tables, pictures = run(tmp_path, "diagnose", *tmp_path.glob("*.nc"), *files[1:], "--other-nwp", "climatology")
    counts = tables["clear_sky_counts"].query("by == 'local_time'").set_index(["nwp", "start"])
    assert sorted(counts.index) == [("climatology", 9), ("climatology", 12), ("model.nc", 9), ("model.nc", 12)]
    assert counts.loc["model.nc", "under_10_percent"].equals(counts.loc["model.nc", "boxes"])
    assert pictures == ["clear_sky_IR_108"]


def test_diagnose_at(world, files, tmp_path):
    longitude, latitude = (round(float(x), 2) for x in world.scene()["IR_108"].attrs["area"].get_lonlat(48, 48))
    tables, (name,) = run(tmp_path, "diagnose", *files, "--at", longitude, latitude, "--box-size", 40)
    assert name == f"diagram_{-longitude}W_{-latitude}S"
    assert len(tables[f"{name}_pixels"]) == 40 * 40
    assert tables[f"{name}_lines"].set_index("method").loc["co2", "pressure"] == pytest.approx(300, abs=15)


def test_sensitivity_of_a_scene(files, tracers, tmp_path):
    tables, pictures = run(tmp_path, "sensitivity", *files, *tracers, "--errors", "-5", "5", "--experiments", "co2")
    assert tables["sensitivity_winds"].query("method == 'co2' and sample == 'all'")["tracers"].tolist() == [1] * 6
    assert set(tables["sensitivity_histogram"].query("method == 'intercept'")["height_change"]) == {0}
    assert pictures == ["sensitivity_histogram", "sensitivity_summary", "sensitivity_winds"]


def test_sensitivity_with_no_files_says_that_it_is_simulated(tmp_path, capsys):
    tables, pictures = run(tmp_path, "sensitivity", "--experiments", "water_vapour")
    assert "Simulated" in capsys.readouterr().out
    assert all(name.startswith("simulated_") for name in [*tables, *pictures])
    assert tables["simulated_sensitivity_histogram"]["clouds"].sum() == 9 * 4 * 2  # clouds, errors, methods


def test_tracers_need_files(tracers, tmp_path, capsys):
    assert main(["sensitivity", *tracers, "-o", str(tmp_path)]) == 1
    assert "need satellite FILES" in capsys.readouterr().err
