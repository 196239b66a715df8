"""What the plots share."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from satpy_ctha.analysis.scenes import METHODS

RADIANCE = "mW m$^{-2}$ sr$^{-1}$ cm"
COLOURS = dict(zip(METHODS, ("k", "C7", "C0", "C9", "C4", "C6", "C5", "C1", "C2", "C3"), strict=True))
COLOURS |= {"intercept_unshifted": "C9", "co2_measured_clear": "C8"}  # of the simulated cirrus


def panels(rows: int, columns: int, title: str, size: tuple[float, float] = (4.0, 3.4)) -> tuple[Figure, np.ndarray]:
    """Return a figure and its axes on (row, column), each ``size`` inches wide and high."""
    figure = Figure(figsize=(max(size[0] * columns, 7), size[1] * rows + 1), layout="constrained")
    figure.suptitle(literal(title))
    axes = figure.subplots(rows, columns, squeeze=False)
    for each in axes.flat:
        each.grid(color="0.9")
        each.set_axisbelow(True)
    return figure, axes


def literal(text: str) -> str:
    """Return text that matplotlib will not take for mathematics."""
    return text.replace("$", r"\$")


def shared_legend(figure: Figure) -> None:
    """Put one legend for all the axes under them."""
    handles: dict[str, Artist] = {}
    for axes in figure.axes:
        handles |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    if handles:
        columns = min(len(handles), int(figure.get_figwidth() / 2.3))
        figure.legend(handles.values(), list(handles), loc="outside lower center", ncols=columns, frameon=False)
