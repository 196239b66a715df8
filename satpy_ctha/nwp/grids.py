"""Horizontal grids, and the weights that interpolate from them to points."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

EARTH_RADIUS = 6371.0  # km
MAX_GRID_POINTS = 50_000_000
_EDGE = 1e-3  # of a cell: float32 and GRIB 1 coordinates are rounded


@dataclass(frozen=True)
class Stencil:
    """Flat grid indices and their weights, on (corner, point), and which points the grid covers."""

    index: np.ndarray
    weight: np.ndarray
    inside: np.ndarray

    def covered_only(self) -> "Stencil":
        """Drop the points outside the grid from `index` and `weight`."""
        if self.inside.all():
            return self
        return replace(self, index=self.index[:, self.inside], weight=self.weight[:, self.inside])

    def combine(self, corners: np.ndarray) -> np.ndarray:
        """Return the weighted mean of the values at the corners, leaving out missing ones."""
        total = (corners * self.weight).sum(axis=0)
        gaps = np.isnan(total)
        if gaps.any():
            weight = self.weight[:, gaps] * ~np.isnan(corners[:, gaps])
            known = weight.sum(axis=0)
            total[gaps] = np.nansum(corners[:, gaps] * weight, axis=0) / np.where(known > _EDGE, known, np.nan)
        return total


class Grid:
    """Where the values of a flattened field lie. Grids made from the same numbers are equal."""

    def __init__(self, size: int, *definition: Any) -> None:
        self.size = size
        parts = (part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode() for part in definition)
        self._digest = hashlib.sha256(b"|".join(parts)).hexdigest()[:24]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._digest})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def stencil(self, longitude: np.ndarray, latitude: np.ndarray) -> Stencil:
        """Return the interpolation weights for points in degrees."""
        raise NotImplementedError

    def north_angle(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        """Return the angle (radians) of true north, clockwise from the grid's y axis."""
        return np.zeros(len(longitude))

    def spacing(self) -> float:
        """Return the rough distance between neighbours (km)."""
        raise NotImplementedError


class ProductGrid(Grid):
    """Rows at `y` and columns at `x`, in any order: degrees, or the coordinates of the projection `crs`."""

    def __init__(self, x: np.ndarray, y: np.ndarray, crs: str | None = None, column_major: bool = False) -> None:
        self.x, self.y = np.asarray(x, float), np.asarray(y, float)
        self.crs, self.column_major = crs, column_major
        self._angular = crs is None or "ob_tran" in crs
        super().__init__(self.x.size * self.y.size, self.x, self.y, crs, column_major)

    def stencil(self, longitude: np.ndarray, latitude: np.ndarray) -> Stencil:
        """Return bilinear weights."""
        x, y = self._project(longitude, latitude)
        west, east, across, inside = _bracket_longitude(self.x, x) if self._angular else _bracket(self.x, x)
        wraps = self._angular and _is_periodic(self.x)
        south, north, up, inside_y = _bracket(self.y, _off_the_poles(self.y, y) if wraps else y)
        rows, columns = np.stack([south, south, north, north]), np.stack([west, east, west, east])
        index = columns * self.y.size + rows if self.column_major else rows * self.x.size + columns
        return Stencil(index, _bilinear(across, across, up), inside & inside_y)

    def north_angle(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        """Follow a short step along the meridian through the projection."""
        latitude = np.clip(latitude, -89.98, 89.98)
        (x0, y0), (x1, y1) = self._project(longitude, latitude - 0.01), self._project(longitude, latitude + 0.01)
        step = ((x1 - x0 + 180) % 360 - 180) * np.cos(np.radians(y0)) if self._angular else x1 - x0
        return np.arctan2(step, y1 - y0)

    def spacing(self) -> float:
        """Return the distance between rows (km)."""
        return float(np.ptp(self.y)) / max(self.y.size - 1, 1) * (111.2 if self._angular else 1e-3)

    def _project(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.crs is None:
            return longitude, latitude
        x, y = project(self.crs, longitude, latitude)
        return (np.degrees(x), np.degrees(y)) if self._angular else (x, y)


class ReducedGrid(Grid):
    """Rows of latitude, each with its own count of evenly spaced points: reduced Gaussian and thinned grids."""

    def __init__(self, latitude: np.ndarray, count: np.ndarray, west: np.ndarray, step: np.ndarray) -> None:
        self.start = (np.cumsum(count) - count)[count > 0]
        self.latitude, self.count, self.west, self.step = (row[count > 0] for row in (latitude, count, west, step))
        super().__init__(int(count.sum()), latitude, count, west, step)

    def stencil(self, longitude: np.ndarray, latitude: np.ndarray) -> Stencil:
        """Return weights that are linear along the two nearest rows, then between them."""
        wraps = np.abs(self.count * self.step - 360) < self.step / 2
        *rows, up, inside = _bracket(
            self.latitude, _off_the_poles(self.latitude, latitude) if wraps.all() else latitude
        )
        index, across = [], []
        for row in rows:
            count, step = self.count[row], self.step[row]
            # The rows of a cut-out start and end raggedly, up to a step inside its bounds.
            margin = np.where(wraps[row], 0, step)
            position = ((longitude - self.west[row] + margin) % 360 - margin) / step
            inside &= wraps[row] | (position < count)
            position = np.where(wraps[row], position, np.clip(position, 0, count - 1))
            column = position.astype(int)
            index += [self.start[row] + column % count, self.start[row] + (column + 1) % count]
            across.append(position - column)
        return Stencil(np.stack(index), _bilinear(across[0], across[1], up), inside)

    def spacing(self) -> float:
        """Return the distance between rows (km)."""
        return float(np.ptp(self.latitude)) / max(self.latitude.size - 1, 1) * 111.2


class ScatteredGrid(Grid):
    """Points known only by their positions: curvilinear grids, of rows `width` long, and unstructured ones."""

    def __init__(self, longitude: np.ndarray, latitude: np.ndarray, width: int = 0) -> None:
        self.longitude, self.latitude = longitude.astype(np.float32).ravel(), latitude.astype(np.float32).ravel()
        self.width = width if 1 < width < self.longitude.size else 0
        super().__init__(self.longitude.size, self.longitude, self.latitude, self.width)

    def stencil(self, longitude: np.ndarray, latitude: np.ndarray) -> Stencil:
        """Return bilinear weights on a curvilinear grid, else inverse squared distances to four neighbours."""
        from scipy.spatial import KDTree

        nodes, points = unit_vectors(self.longitude, self.latitude), unit_vectors(longitude, latitude)
        tree = KDTree(nodes, balanced_tree=False, compact_nodes=False)
        if self.width:
            return self._curvilinear(nodes, points, tree.query(points)[1])
        neighbours = list(range(1, min(4, self.size) + 1))
        distance, index = tree.query(points, neighbours)
        cell = tree.query(nodes[index[:, 0]], neighbours[-1:])[0][:, 0]
        weight = 1 / np.maximum(distance.T, 1e-9) ** 2
        inside = distance[:, 0] <= np.minimum(cell, 500 / EARTH_RADIUS)
        return Stencil(index.T, (weight / weight.sum(axis=0)).astype(np.float32), inside)

    def north_angle(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        """Take the direction of the row through each point's cell, which runs along the x axis."""
        if not self.width:
            return super().north_angle(longitude, latitude)
        west, east = self.stencil(longitude, latitude).index[:2]
        across = ((self.longitude[east] - self.longitude[west] + 180) % 360 - 180) * np.cos(np.radians(latitude))
        return np.arctan2(self.latitude[east] - self.latitude[west], across)

    def spacing(self) -> float:
        """Return the distance between two points stored side by side (km)."""
        pair = slice(self.size // 2 - 1, self.size // 2 + 1)
        first, second = unit_vectors(self.longitude[pair], self.latitude[pair])
        return float(np.linalg.norm(first - second)) * EARTH_RADIUS

    def _curvilinear(self, nodes: np.ndarray, points: np.ndarray, nearest: np.ndarray) -> Stencil:
        """Find fractional rows and columns from the grid's two directions at the nearest node."""
        height, width = self.size // self.width, self.width
        row, column = np.divmod(nearest, width)
        left, below = nearest - (column == width - 1), nearest - width * (row == height - 1)
        directions = np.stack([nodes[left + 1] - nodes[left], nodes[below + width] - nodes[below]], axis=-1)
        offset = (np.linalg.pinv(directions) @ (points - nodes[nearest])[..., None])[..., 0]
        west, east, across, inside = _bracket(np.arange(width), column + offset[:, 0])
        south, north, up, inside_y = _bracket(np.arange(height), row + offset[:, 1])
        index = np.stack([south, south, north, north]) * width + np.stack([west, east, west, east])
        near = np.linalg.norm(points - nodes[nearest], axis=1) <= np.linalg.norm(directions, axis=1).sum(axis=1)
        return Stencil(index, _bilinear(across, across, up), inside & inside_y & near)


class Station(Grid):
    """One profile, which serves every point. Its position is NaN if the file does not give it."""

    def __init__(self, longitude: float = np.nan, latitude: float = np.nan) -> None:
        self.longitude, self.latitude = float(longitude), float(latitude)
        super().__init__(1, self.longitude, self.latitude)

    def stencil(self, longitude: np.ndarray, latitude: np.ndarray) -> Stencil:
        """Return the one value everywhere."""
        shape = (1, len(longitude))
        return Stencil(np.zeros(shape, int), np.ones(shape, np.float32), np.ones(len(longitude), bool))

    def spacing(self) -> float:
        """Return infinity, so that any grid comes first."""
        return np.inf

    def distance(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        """Return the great-circle distance to each point (km)."""
        cosine = unit_vectors(longitude, latitude) @ unit_vectors(np.array(self.longitude), np.array(self.latitude))
        return EARTH_RADIUS * np.arccos(np.clip(cosine, -1, 1))


class Unplaced(Grid):
    """Points whose positions are in another file. `identity` is the grid's UUID, if that is known."""

    def __init__(self, size: int, identity: str = "") -> None:
        self.identity = identity.lower().replace("-", "") if identity.strip("0-") else ""
        super().__init__(size, size, self.identity)

    def suits(self, other: Grid) -> bool:
        """Tell whether the two can be one grid."""
        identities = {self.identity, getattr(other, "identity", "")} - {""}
        return self.size == other.size and len(identities) < 2


def from_positions(longitude: np.ndarray, latitude: np.ndarray, width: int = 0) -> Grid:
    """Return the simplest grid with these positions, in rows `width` long if that is known."""
    longitude, latitude = longitude.ravel().astype(float), latitude.ravel().astype(float)
    if longitude.size == 1:
        return Station(longitude[0], latitude[0])
    start = np.flatnonzero(np.diff(latitude, prepend=np.inf))
    count, rows = np.diff(start, append=latitude.size), latitude[start]
    if rows.size > 1 and np.median(count) > 1 and np.unique(rows).size == rows.size:
        if np.ptp(count) == 0 and not np.ptp(longitude.reshape(rows.size, -1), axis=0).any():
            return ProductGrid(longitude[: count[0]], rows)
        step = (longitude[start + count - 1] - longitude[start]) % 360 / np.maximum(count - 1, 1)
        step = np.where(step > 0, step, step.max())
        column = np.arange(latitude.size) - np.repeat(start, count)
        misfit = longitude - np.repeat(longitude[start], count) - column * np.repeat(step, count)
        if step.all() and np.abs((misfit + 180) % 360 - 180).max() < 0.01:
            return ReducedGrid(rows, count, longitude[start], step)
    return ScatteredGrid(longitude, latitude, width)


def project(crs: str, longitude: Any, latitude: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the coordinates of points under a PROJ string: metres, or radians for a rotated pole."""
    import pyproj

    x, y = pyproj.Transformer.from_pipeline(crs).transform(np.radians(longitude), np.radians(latitude), radians=True)
    # A point that the projection cannot show is infinite, and must stay outside without upsetting the arithmetic.
    return np.nan_to_num(x, nan=1e12, posinf=1e12, neginf=1e12), np.nan_to_num(y, nan=1e12, posinf=1e12, neginf=1e12)


def rotated_pole(south_pole_longitude: float, south_pole_latitude: float, angle: float = 0.0) -> str:
    """Return the PROJ string of a rotated latitude-longitude grid, turned by GRIB's `angle` about its own axis."""
    pole = f"+o_lat_p={-south_pole_latitude} +lon_0={south_pole_longitude}"
    return f"+proj=ob_tran +o_proj=longlat +o_lon_p={0 - angle} {pole} +R=1"


def unit_vectors(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Return points in degrees on the unit sphere, with x, y and z last."""
    longitude, latitude = np.radians(longitude, dtype=float), np.radians(latitude, dtype=float)
    return np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1)


def _bilinear(across_first: np.ndarray, across_second: np.ndarray, up: np.ndarray) -> np.ndarray:
    down = 1 - up
    corners = [(1 - across_first) * down, across_first * down, (1 - across_second) * up, across_second * up]
    return np.array(corners, np.float32)


def _bracket(axis: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the indices on either side of each value, the weight of the second, and whether it is on the axis."""
    nodes, order = np.unique(axis, return_index=True)
    if nodes.size == 1:
        first = np.zeros(len(values), int)
        return first, first, np.zeros(len(values)), np.abs(values - nodes[0]) < _EDGE
    lower = np.clip(np.searchsorted(nodes, values) - 1, 0, nodes.size - 2)
    weight = (values - nodes[lower]) / (nodes[lower + 1] - nodes[lower])
    return order[lower], order[lower + 1], np.clip(weight, 0, 1), (weight > -_EDGE) & (weight < 1 + _EDGE)


def _gaps(longitude: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the distinct longitudes from 0 to 360, their indices, and the gap to the east of each."""
    nodes, order = np.unique(np.round(longitude, 6) % 360, return_index=True)
    return nodes, order, np.diff(nodes, append=nodes[0] + 360)


def _is_periodic(longitude: np.ndarray) -> bool:
    gaps = np.sort(_gaps(longitude)[2])
    return bool(gaps.size > 2 and gaps[-1] < 1.5 * gaps[gaps.size // 2])


def _bracket_longitude(axis: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Bracket on the circle, whatever the convention. A regional grid starts east of its widest gap."""
    nodes, order, gaps = _gaps(axis)
    west = nodes[(gaps.argmax() + 1) % nodes.size]
    nodes = (nodes - west) % 360
    if _is_periodic(axis):
        nodes, order = np.append(nodes, 360), np.append(order, order[nodes.argmin()])
        margin = 0.0
    else:
        margin = gaps.max() / 2
    first, second, weight, inside = _bracket(nodes, (values - west + margin) % 360 - margin)
    return order[first], order[second], weight, inside


def _off_the_poles(rows: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Move points between a global grid's last row and the pole onto that row."""
    step = np.ptp(rows) / max(rows.size - 1, 1)
    south, north = rows.min(), rows.max()
    return np.clip(latitude, south if south - step < -89.99 else -90, north if north + step > 89.99 else 90)
