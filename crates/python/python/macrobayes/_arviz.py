"""A posterior's draws for xarray and ArviZ."""

import importlib
import importlib.metadata
import math
from typing import Any

import xarray as xr

from . import _frames, _native


def posterior(fit: _native.Fit) -> xr.Dataset:
    """A variable for each quantity, by chain, draw and its own labelled axes."""
    values, (chains, draws, _) = fit.values(), fit.shape()
    variables, start = {}, 0
    coords: dict[str, Any] = {"chain": range(chains), "draw": range(draws)}
    for name, axes in fit.quantities():
        # A tree of xarray takes a slash for a path.
        name = name.replace("/", "|")
        name += "_" * (name in ("chain", "draw"))
        dims, shape = [f"{name}_dim_{i}" for i in range(len(axes))], [len(labels) for labels in axes]
        own = values[:, :, start : start + math.prod(shape)]
        variables[name], start = (
            (["chain", "draw", *dims], own.reshape(chains, draws, *shape)),
            start + own.shape[2],
        )
        coords |= zip(dims, axes, strict=True)
    return xr.Dataset(
        variables, coords, {"inference_library": "macrobayes", "inference_library_version": _native.VERSION}
    )


def _has_inference_data() -> bool:
    try:
        return importlib.metadata.version("arviz").startswith("0.")
    except importlib.metadata.PackageNotFoundError:
        return False


def to_arviz(fit: _native.Fit) -> Any:
    groups, data = {"posterior": posterior(fit)}, fit.model(False).data()
    if (densities := fit.log_densities()) is not None:
        coords = {name: groups["posterior"][name] for name in ("chain", "draw")}
        groups["sample_stats"] = xr.Dataset({"lp": (["chain", "draw"], densities)}, coords)
    # As text, since NetCDF cannot store the periods of pandas.
    groups["observed_data"] = _frames.labelled(data).assign_coords(dict(data.axes())).to_dataset()
    if _has_inference_data():
        return importlib.import_module("arviz").InferenceData(**groups)
    return xr.DataTree.from_dict(groups)
