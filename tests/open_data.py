"""A web server on loopback that can misbehave, and forecasts laid out as the public sources lay them out."""

import datetime as dt
import json
import re
import threading
from contextlib import contextmanager, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import eccodes
import numpy as np
from nwp import synthetic

LEVELS = (1000, 850, 700, 500, 300, 200, 100, 50)
GFS_NAMES = {"t": "TMP", "q": "SPFH", "r": "RH", "gh": "HGT", "u": "UGRD", "v": "VGRD", "w": "VVEL"}
GFS_SURFACE = {"sp": "PRES", "skt": "TMP", "lsm": "LAND", "sde": "SNOD", "ci": "ICEC"}
_CODES = {"t": (0, 0, 0), "q": (0, 1, 0), "r": (0, 1, 1), "gh": (0, 3, 5), "u": (0, 2, 2), "v": (0, 2, 3)}
_CODES |= {"w": (0, 2, 8), "sp": (0, 3, 0), "skt": (0, 0, 0), "lsm": (2, 0, 0), "sde": (0, 1, 11), "ci": (10, 2, 0)}
_CODES |= {"sd": (0, 1, 254)}
_CONSTANTS = {"r": 50, "u": 10, "v": -5, "w": 0, "sp": 101325, "skt": 290, "lsm": 0.5, "sde": 0.05, "ci": 0.25, "sd": 0}


class _Handler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        server, span = self.server, self.headers.get("Range")
        server.requests.append(self.path)
        self.path = urlsplit(self.path)._replace(scheme="", netloc="").geturl()  # as a proxy is asked
        fault = server.fault(self.path)
        path = Path(self.translate_path(self.path))
        if isinstance(fault, int):
            return self.send_error(fault)
        if fault == "silent":
            return server.closing.wait(5)
        if not path.is_file() or fault == "no ranges":
            return super().do_GET()
        with path.open("rb") as stream:
            first, last = re.fullmatch(r"bytes=(\d+)-(\d*)", span or "bytes=0-").groups()
            stream.seek(int(first))
            body = stream.read(int(last) + 1 - int(first) if last else -1)
        if span and not body:
            return self.send_error(416)
        self.send_response(206 if span else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        server.sent.append(len(body))
        with suppress(ConnectionError):
            while fault == "trickle" and body and not server.closing.wait(0.02):
                self.wfile.write(body[:1])
                body = body[1:]
            self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)


class _Server(ThreadingHTTPServer):
    request_queue_size = 64


@contextmanager
def web_server(folder):
    """Serve a folder. `fault` maps a path to a status, "cut", "silent", "trickle", "no ranges" or None."""
    folder.mkdir(exist_ok=True)
    with _Server(("127.0.0.1", 0), partial(_Handler, directory=folder)) as server:
        server.folder, server.url = folder, f"http://127.0.0.1:{server.server_port}"
        server.requests, server.sent, server.fault, server.closing = [], [], lambda path: None, threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


def stay_on_loopback(monkeypatch, endpoint):
    """Send what is meant for S3 to a server of the test's own, past any proxy, and retry with no pause."""
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy", "aws_endpoint_url_s3"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)
    monkeypatch.setattr("satpy_ctha.nwp.download.service.PAUSES", (0, 0, 0))


def _template():
    handle = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
    grid = {"Ni": 4, "Nj": 3, "iDirectionIncrementInDegrees": 90, "jDirectionIncrementInDegrees": 90}
    corners = {"latitudeOfFirst": 90, "latitudeOfLast": -90, "longitudeOfFirst": 0, "longitudeOfLast": 270}
    for key, value in (grid | {f"{name}GridPointInDegrees": value for name, value in corners.items()}).items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_values(handle, np.zeros(12))
    return handle


def messages(fields, run, step, warming=0.0):
    """Yield a global message of the ICAO atmosphere for each name and level (hPa, or None at the surface)."""
    handle = _template()
    for key, value in {"dataDate": int(f"{run:%Y%m%d}"), "dataTime": run.hour * 100, "forecastTime": step}.items():
        eccodes.codes_set(handle, key, value)
    for name, level in fields:
        keys = dict(zip(("discipline", "parameterCategory", "parameterNumber"), _CODES[name], strict=True))
        keys |= {"typeOfFirstFixedSurface": 100 if level else 1, "scaleFactorOfFirstFixedSurface": 0}
        for key, value in (keys | {"scaledValueOfFirstFixedSurface": round((level or 0) * 100)}).items():
            eccodes.codes_set(handle, key, value)
        formula = {"t": synthetic.icao_temperature, "q": synthetic.humidity, "gh": synthetic.icao_height}.get(name)
        value = formula(level) + warming * (name == "t") if formula else _CONSTANTS[name]
        eccodes.codes_set_values(handle, np.full(12, float(value)))
        yield eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)


def _write(file, index, contents, lines):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(b"".join(contents))
    index.write_text("\n".join(lines) + "\n")
    return file


def publish_gfs(root, run, step, warming=0.0, folder="atmos", names=tuple(GFS_NAMES)):
    fields = [(name, level) for level in LEVELS for name in names] + [(name, None) for name in GFS_SURFACE]
    contents, lines, offset = list(messages(fields, run, step, warming)), [], 0
    for number, ((name, level), content) in enumerate(zip(fields, contents, strict=True), 1):
        what = f"{GFS_NAMES[name]}:{level} mb" if level else f"{GFS_SURFACE[name]}:surface"
        lines.append(f"{number}:{offset}:d={run:%Y%m%d%H}:{what}:{f'{step} hour fcst' if step else 'anl'}:")
        offset += len(content)
    file = root / f"gfs.{run:%Y%m%d/%H}" / folder / f"gfs.t{run:%H}z.pgrb2.0p25.f{step:03d}"
    return _write(file, Path(f"{file}.idx"), contents, lines)


def publish_ifs(root, path):
    """Write the file of a path such as 20240229/00z/ifs/0p25/oper/20240229000000-0h-oper-fc.grib2."""
    stamp, step = re.search(r"(\d{14})-(\d+)h", path).groups()
    fields = [(name, level) for name in GFS_NAMES for level in LEVELS] + [("sp", None), ("skt", None)]
    contents, lines, offset = list(messages(fields, dt.datetime.strptime(stamp, "%Y%m%d%H%M%S"), int(step))), [], 0
    for (name, level), content in zip(fields, contents, strict=True):
        where = {"levtype": "pl", "levelist": str(level)} if level else {"levtype": "sfc"}
        lines.append(json.dumps({"param": name, **where, "_offset": offset, "_length": len(content)}))
        offset += len(content)
    return _write(root / path, (root / path).with_suffix(".index"), contents, lines)
