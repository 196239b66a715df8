"""The whole path, on simulated scenes whose true tops are moved to their ground by hand-worked parallax."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyresample.geometry import AreaDefinition

from satpy_ctha.cli import main


def command(*words):
    return main([str(word) for word in words])


def simulated(data_dir, made, number, *options):
    """Return the result of ``run``, a table of the truth, and the pixel-by-pixel errors of each product."""
    folder = data_dir / "skies" / number
    assert (
        command("run", folder, "--nwp", folder / "nwp.nc", "-o", made.folder / number, "--format", "nc", *options) == 0
    )
    (path,) = (made.folder / number).iterdir()
    result, truth = xr.load_dataset(path), xr.load_dataset(folder / "truth.nc")["height"].to_numpy()
    attrs = result["ctha_height"].attrs
    satellite = json.loads(attrs["orbital_parameters"])["projection_longitude"]
    time = pd.Timestamp(attrs["start_time"]) + pd.Timedelta(minutes=5)
    table = made.table_of(truth, AreaDefinition.from_cf(path), satellite, time=time, name=f"{number}.csv")
    return path, table, {name: result[name].to_numpy() - truth for name in result if name.endswith("height")}


def assert_agrees(folder, product, errors):
    summary = pd.read_csv(folder / "validation_summary.csv").set_index(["product", "class"])
    errors = errors[np.isfinite(errors)]
    assert errors.size > 1000
    expected = [errors.size, errors.mean(), np.abs(errors).mean(), np.sqrt(np.mean(errors**2))]
    # A result's heights may be rounded.
    assert summary.loc[(product, "all"), ["count", "bias", "mae", "rms"]].tolist() == pytest.approx(expected, abs=0.9)


def test_satellite_files_agree_with_a_comparison_pixel_by_pixel(data_dir, made, capsys):
    folder, out = data_dir / "skies" / "001", made.folder / "out"  # SEVIRI, across the antimeridian
    _, table, errors = simulated(data_dir, made, "001", "--products", "ctha_height", "ctha_window_height")
    assert (
        command("validate", folder, "--nwp", folder / "nwp.nc", "--reference", table, "--methods", "window", "-o", out)
        == 0
    )
    for product in ("ctha_height", "ctha_window_height"):
        assert_agrees(out, product, errors[product])
    assert len(pd.read_csv(out / "validation_matches.csv")) == 96 * 96
    assert capsys.readouterr().out.split()[-4:] == [
        str(out / f"validation_{name}") for name in ("summary.csv", "matches.csv", "density.png", "curtain_001.png")
    ]


def test_results_agree_too_and_bad_files_are_named(data_dir, made, capsys, no_drawing):
    (first, table, errors), (second, other, more) = (simulated(data_dir, made, n) for n in ("000", "003"))
    renamed, out = first.rename(made.folder / "renamed.nc"), made.folder / "out"
    picture = second.with_name(f"{second.stem}-ctha_height.png")
    picture.touch()
    assert command("validate", renamed, second.parent, picture, "--reference", table, other, "-o", out) == 0
    assert_agrees(out, "ctha_height", np.array([errors["ctha_height"], more["ctha_height"]]))

    first.write_bytes(renamed.read_bytes()[:5000])
    table.write_text("time,longitude\n")
    capsys.readouterr()
    assert command("validate", first, second, "--reference", table, other, "-o", out) == 1
    said = capsys.readouterr().err
    assert f"Left out {first}" in said
    assert f"Left out {table}" in said
    assert_agrees(out, "ctha_height", more["ctha_height"])

    assert command("validate", renamed, "--reference", other, "-o", out) == 1
    assert "days apart in time" in capsys.readouterr().err
    assert command("validate", second, "--reference", other, "--methods", "co2", "-o", out) == 1
    assert "lacks ctha_co2_height" in capsys.readouterr().err
