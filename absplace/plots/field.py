"""A learned map: slices of its field, and its predictions against held-out measurements."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from absplace.plots.style import BLUE, ORANGE, legend_below, tidy_axes
from absplace.radio.learning.assess import FEW_LINKS, Assessment
from absplace.radio.learning.estimate import LearnedMap

_UNMEASURED = "#B9D7EA"


def field_figure(radio_map: LearnedMap) -> Figure:
    """Up to four horizontal slices, with the voxels that few links cross veiled."""
    grid, crossings = radio_map.grid, radio_map.crossings
    measured = np.flatnonzero(crossings.any(axis=(0, 1)))
    layers = np.unique(np.linspace(measured[0], measured[-1], 5)[:4].round().astype(int))
    (x0, y0, _), (x1, y1, _) = grid.span()
    height = 3.0 * np.clip((y1 - y0) / (x1 - x0), 0.4, 1.6)
    figure = Figure(figsize=(2.2 + 3.0 * len(layers), 1.5 + height), layout="compressed")
    panels = figure.subplots(1, len(layers), sharey=True, squeeze=False)[0]
    top = max(np.percentile(np.abs(radio_map.field[crossings > 0]), 99.5), 1e-3)
    colors, low, label = colormaps["Oranges"], 0.0, "Loss field (dB/m)"
    if radio_map.prior is not None:
        top = top if radio_map.weight else 1.0
        colors, low, label = colormaps["PuOr_r"], -top, "Correction to the scene (dB/m)"
    for axes, k in zip(panels, layers, strict=True):
        place = {"origin": "lower", "extent": (x0, x1, y0, y1), "interpolation": "nearest"}
        image = axes.imshow(radio_map.field[..., k].T, colors, vmin=low, vmax=top, **place)
        veil = np.where(crossings[..., k].T < FEW_LINKS, 1.0, np.nan)
        axes.imshow(veil, ListedColormap([_UNMEASURED]), alpha=0.55, **place)
        axes.set(title=f"z = {grid.centres(2)[k]:z.1f} m", xlabel="x (m)")
    panels[0].set_ylabel("y (m)")
    figure.colorbar(image, ax=panels, label=label, extend="both" if low else "max")
    legend_below(figure, [(f"Under {FEW_LINKS} links cross", Patch(color=_UNMEASURED))], 1)
    return figure


def prediction_figure(assessment: Assessment) -> Figure:
    """A panel for each model: predicted against measured gain."""
    links = assessment.held_out
    figure = Figure(figsize=(10.5, 3.9), layout="constrained")
    panels = figure.subplots(1, len(assessment.predictions), sharex=True, sharey=True)
    some = slice(None, None, len(links.gain_db) // 5000 + 1)
    models = zip(panels, assessment.predictions.items(), (BLUE, ORANGE, "0.4"), strict=True)
    for axes, (name, gain), color in models:
        predicted = np.maximum(gain, links.floor)
        axes.scatter(links.gain_db[some], predicted[some], 6, color, alpha=0.45, linewidths=0)
        axes.axline((links.gain_db.mean(),) * 2, slope=1, color="black", lw=0.8)
        axes.set_title(f"{name.capitalize()}: {assessment.errors[name]:.1f} dB RMS", fontsize=10)
        axes.set(xlabel="Measured gain, held out (dB)")
        tidy_axes(axes)
    panels[0].set_ylabel("Predicted gain (dB)")
    return figure
