"""The hidden composites, ``_ctha_<role>``, that stand for an imager's channels in the product definitions.

An imager's YAML file calls :func:`by_role` with its channel names. satpy imports this module for every user.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from satpy.composites.core import CompositeBase
from satpy.dataset.dataid import DataID

from satpy_ctha.errors import InputError
from satpy_ctha.retrieval.roles import ROLES, Band
from satpy_ctha.scene.loading import on_request

_COMMON_MASKS = ("cma",)  # NWC SAF serves most imagers
_BESIDE_SPLIT_WINDOW = Band(10.1, 11.0, ROLES["split_window"].shortest)


class _Nearest:
    """A wavelength for a satpy query: it equals any channel in a band, and satpy takes the one nearest its centre."""

    def __init__(self, band: Band) -> None:
        self.band, self.central = band, band.central

    def __eq__(self, other: object) -> bool:
        return self.band == other.band if isinstance(other, _Nearest) else getattr(other, "central", 0.0) in self.band

    def __hash__(self) -> int:
        return hash(self.band)

    def __repr__(self) -> str:
        return f"{self.band.shortest}-{self.band.longest} um"


class _AnyResolution:
    """A resolution for a satpy query: it equals any, and satpy then prefers a dataset that states one.

    ``abi_l2_nc``, which brings a cloud mask, also lists each channel with no resolution, and would win over level 1b.
    """

    def __eq__(self, other: object) -> bool:
        return not isinstance(other, str)  # satpy drops what equals "*"

    def __hash__(self) -> int:
        return 0

    def __repr__(self) -> str:
        return "any"


class RoleCompositor(CompositeBase):
    """Passes on the dataset that best fills the YAML key ``role``; with no role, the first one."""

    @property
    def id(self) -> DataID:
        """Return the ID, which satpy asks for when the composite is requested."""
        on_request(())
        return super().id

    def __call__(
        self, datasets: Sequence[xr.DataArray], optional_datasets: Sequence[xr.DataArray] | None = None, **info: Any
    ) -> xr.DataArray:
        """Return the dataset under this composite's name, or an empty stand-in."""
        from satpy_ctha.scene.inputs import channel_of, missing_role_message, source_name
        from satpy_ctha.scene.repairs import fci, named, usable

        candidates = [named(dataset) for dataset in optional_datasets or datasets if dataset.ndim >= 2]
        if role := self.attrs.get("role"):
            band, found = ROLES[role], [(channel_of(dataset, warn=False).wavelength, dataset) for dataset in candidates]
            found = sorted((f for f in found if f[0] in band), key=lambda f: abs(f[0] - band.central))
            # An ID with a resolution was made before: resample(datasets=...) tries again what it was told to leave out.
            if not found and role == "window" and "resolution" not in info:
                raise InputError(f"{missing_role_message(role, [])}: one of {', '.join(self.attrs['names'])}")
            candidates = [dataset for _, dataset in found]
        if not candidates or self.attrs.get("only_check"):
            known = candidates[0].attrs if candidates else {}
            made = {key: known[key] for key in known.keys() & {"resolution"}}  # see the note on IDs above
            return xr.DataArray(0, attrs={"name": self.attrs["name"], **made})
        resolutions = {d.shape: d for d in candidates if source_name(d) == source_name(candidates[0])}
        chosen = fci.joined([usable(dataset) for dataset in resolutions.values()]).copy(deep=False)
        kept = {
            key: value
            for key, value in chosen.attrs.items()
            if key not in ("_satpy_id", "_satpy_id_keys", "ancillary_variables")
        }
        chosen.attrs = kept | {"ctha_source": source_name(chosen), "name": self.attrs["name"]}
        return chosen


class SolarRoleCompositor(RoleCompositor):
    """Passes on the first of its bands that the Scene has, marked by the keys ``solar_role`` and ``wavelengths``."""

    def __call__(
        self, datasets: Sequence[xr.DataArray], optional_datasets: Sequence[xr.DataArray] | None = None, **info: Any
    ) -> xr.DataArray:
        """Return the dataset under this composite's name."""
        band = super().__call__(datasets, optional_datasets, **info)
        if band.ndim:
            wavelength = self.attrs["wavelengths"][band.attrs["ctha_source"]]
            band.attrs |= {"ctha_solar_role": self.attrs["solar_role"], "ctha_wavelength": wavelength}
        return band


def by_role(
    cloud_mask: Sequence[str] = (),
    solar: Mapping[str, Mapping[str, float]] | None = None,
    coarser: Mapping[str, int] | None = None,
    other_names: Mapping[str, str] | None = None,
    **channels: Sequence[str],
) -> dict[str, dict[str, Any]]:
    """Return an imager's composite definitions, from the channel names that can fill each role of ``ROLES``.

    ``solar`` gives names and central wavelengths (um), the preferred band first, for the roles ``visible`` (0.4 to
    0.9 um), ``near_infrared`` (1.6 or 2.2 um), ``cirrus`` (1.38 um) and ``shortwave`` (3.9 um).
    ``coarser`` gives the resolution (m) of channels that also come finer, which satpy would prefer. ``other_names``
    gives what some reader calls a channel.
    """
    definitions: dict[str, dict[str, Any]] = {}
    level_1 = {"resolution": _AnyResolution()} if cloud_mask else {}

    def spellings(names: Sequence[str]) -> list[str]:
        return [*names, *(other_names[name] for name in names if other_names and name in other_names)]

    def define(name: str, required: Sequence[Any] = (), optional: Sequence[str] = (), **keys: Any) -> str:
        definitions[name] = {
            "compositor": RoleCompositor,
            "prerequisites": list(required),
            "optional_prerequisites": [
                *({"name": each, **level_1} for each in spellings(optional)),
                *({"name": each, "resolution": size} for each, size in (coarser or {}).items() if each in optional),
            ],
            **keys,
        }
        return name

    def any_of(label: str, names: Sequence[str], band: Band) -> dict[str, Any]:
        """Return a query that succeeds if there is any of the names, which satpy's prerequisites cannot say.

        A reader's channels are told apart by wavelength. Those of a hand-built Scene tie, and satpy then turns to
        the composite at the end of the list, which tries them one by one.
        """
        fallback: list[str] = []
        for n, name in enumerate(names[:-1]):
            fallback = [define(f"_ctha_{label}_{n}", [{"name": [name, *fallback], "wavelength": _Nearest(band)}])]
        return {"name": [*spellings(names), *fallback], "wavelength": _Nearest(band), **level_1}

    for role, names in channels.items():
        required: list[Any] = [any_of(role, names, ROLES[role])]
        if role == "split_window":
            required.append(any_of("beside_split_window", channels["window"], _BESIDE_SPLIT_WINDOW))
        if role == "window":  # runs whatever is missing, so that it can say what
            required.insert(0, define("_ctha_window_check", optional=names, role=role, names=names, only_check=True))
        define(f"_ctha_{role}", required, names, role=role, names=names)
    for role, wavelengths in (solar or {}).items():
        keys: dict[str, Any] = {"compositor": SolarRoleCompositor, "solar_role": role, "wavelengths": dict(wavelengths)}
        define(f"_ctha_{role}", optional=list(wavelengths), **keys)
    define("_ctha_user_mask", optional=[*cloud_mask, *_COMMON_MASKS])
    return definitions
