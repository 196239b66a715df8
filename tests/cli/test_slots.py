"""Finding scans among files: by name, by content, and on other file systems."""

import functools
import http.server
import threading
from pathlib import Path

import fsspec
import imager_files as files
import pytest
from satpy import Scene
from satpy.readers.core.remote import FSFile
from upath import UPath

from satpy_ctha.cli.slots import find_slots
from satpy_ctha.errors import CthaWarning, InputError
from satpy_ctha.scene import remote

ABI = "OR_ABI-{}-M6{}_G17_s20193002000275_e20193002000332_c2019300200{}.nc"
HSD = "HS_H09_20230815_0430_B14_{}_R20_S0101.DAT"


def slots_of(folder, names):
    for name in names:
        (folder / name).touch()
    return [{reader: [Path(p).name for p in paths] for reader, paths in s.files.items()} for s in find_slots([folder])]


def test_a_file_that_was_sent_twice_counts_once(tmp_path):
    names = [ABI.format("L1b-RadM1", "C14", made) for made in ("0394", "0594")]
    assert slots_of(tmp_path, names) == [{"abi_l1b": names[1:]}]


def test_a_scan_at_two_levels_is_made_once_from_the_one_with_more_bands(tmp_path):
    level_1, level_2 = (ABI.format(kind, "C14", "0394") for kind in ("L1b-RadM1", "L2-CMIPM1"))
    assert slots_of(tmp_path, [level_1, level_2]) == [{"abi_l1b": [level_1]}]
    multi, mask = (ABI.format(kind, "", "0394") for kind in ("L2-MCMIPM1", "L2-ACMM1"))
    (slot,) = slots_of(tmp_path, [multi, mask])
    assert slot == {"abi_l2_nc": [level_2, multi, mask]}


def test_himawaris_mask_goes_with_the_full_disk(tmp_path):
    mask = "AHI-CMSK_v1r1_h09_s202308150430213_e202308150439407_c202308150445548.nc"
    slots = slots_of(tmp_path, [HSD.format("FLDK"), HSD.format("JP02"), mask])
    assert [slot.get("ahi_l2_nc") for slot in slots] == [[mask], None]


@pytest.mark.parametrize("mask", ["MTI1_Europe-NR_20200401T121000Z", "MSG3_Europe-VISIR_20200401T120000Z"])
def test_a_mask_of_another_time_or_satellite_is_not_dropped_in_silence(tmp_path, mask):
    with pytest.warns(CthaWarning, match=f"Left out .*{mask}.nc: no scan takes this cloud mask"):
        (slot,) = slots_of(tmp_path, [files.fci_name(31), f"S_NWC_CMA_{mask}.nc"])
    assert list(slot) == ["fci_l1c_nc"]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """A folder with a scan whose reader opens only local files."""
    root = tmp_path_factory.mktemp("served")
    (root / "scan").mkdir()
    files.goes_imager(root / "scan", 15, -135)
    return root


@pytest.fixture(scope="module")
def web(served):
    class Handler(http.server.SimpleHTTPRequestHandler):
        def copyfile(self, source, destination):
            server.requests.append(self.path)
            if server.cuts and self.path.endswith(".nc"):
                server.cuts -= 1
                return destination.write(source.read(1000))
            return super().copyfile(source, destination)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=served)) as server:
        server.requests, server.cuts, server.url = [], 0, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def contents(paths):
    return {Path(path).name: Path(path).read_bytes() for path in paths}


def test_the_command_takes_urls(command, served, web, tmp_path):
    outcome = command("run", f"{web.url}/scan/*.nc", "--format", "netcdf", "--products", "ctha_height", "-o", tmp_path)
    assert outcome.status == 0
    assert [Path(path).name for path in outcome.written] == [
        "GOES-15-goes_imager-ctha-20200401120000-20200401120000.nc"
    ]


@pytest.mark.parametrize("kind", ["files", "signed", "folder", "parent", "UPath", "FSFile", "local UPath"])
def test_every_way_to_name_files(served, web, kind):
    local = sorted((served / "scan").iterdir())
    urls = [f"{web.url}/scan/{path.name}" for path in local]
    names = {
        "files": urls,
        "signed": [f"{url}?signature=x" for url in urls],
        "folder": [f"{web.url}/scan"],
        "parent": [f"{web.url}/"],
        "UPath": [UPath(url) for url in urls],
        "FSFile": [FSFile(file) for file in fsspec.open_files(urls)],
        "local UPath": [UPath(served)],
    }[kind]
    (slot,) = find_slots(names)
    assert contents(slot.files["goes-imager_nc"]) == contents(local)


def test_a_scan_is_fetched_once_and_only_when_it_is_opened(web):
    (slot,) = find_slots([f"{web.url}/scan/"])
    before = len(web.requests)
    assert slot.files == slot.files
    assert len(web.requests) - before == 3


def test_a_cut_transfer_is_tried_again_and_then_reported(served, web, monkeypatch):
    monkeypatch.setattr(remote, "_PAUSES", (0, 0))
    first, second = (find_slots([f"{web.url}/scan/"])[0] for _ in range(2))
    web.cuts = 2
    assert contents(first.files["goes-imager_nc"]) == contents((served / "scan").iterdir())
    monkeypatch.setattr(web, "cuts", 100)
    with pytest.raises(InputError, match=r"/scan/goes15.*nc: cannot be read"):
        second.files  # noqa: B018


@pytest.mark.parametrize("path", ["scan/goes15.nc", "scan/goes08*"])
def test_a_missing_url(web, path):
    with pytest.raises(InputError, match=f"(?i){web.url}/scan/goes.*no such file"):
        find_slots([f"{web.url}/{path}"])


def test_a_scene_of_a_reader_that_needs_local_files(web):
    scene = Scene(filenames={"goes-imager_nc": remote.local_files(f"{web.url}/scan/")})
    assert {"06_5", "10_7", "13_3"} <= set(scene.available_dataset_names())


def test_local_files_takes_one_path_object_as_well_as_a_list(tmp_path):
    (tmp_path / "scan.nc").touch()
    assert remote.local_files(tmp_path) == remote.local_files([tmp_path]) == [str(tmp_path / "scan.nc")]


def test_a_scene_of_urls_has_its_quality_flags(data_dir):
    (path,) = (data_dir / "labelled" / "g17_m1_20191027_2000").glob("*C07_*")
    fsspec.filesystem("memory").pipe(f"/abi/{path.name}", path.read_bytes())
    scene = Scene(filenames={"abi_l1b": [f"memory://abi/{path.name}"]})
    scene.load(["_ctha_shortwave", "C07"])
    assert int(scene["_ctha_shortwave"].isnull().sum() - scene["C07"].isnull().sum()) == 16  # saturated by fires
    fsspec.filesystem("memory").rm("/abi", recursive=True)
