"""Draws the library's figures on matplotlib axes."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._arguments import suggestion
from ._errors import ArgumentError, SettingError

# Its label, style, colour and points.
Layer: TypeAlias = tuple[str, str, tuple[int, int, int], list[tuple[float, float]]]
# Its title, its scale or the frequency of its dates, whether it shows zero, and its layers.
Panel: TypeAlias = tuple[str, str, bool, list[Layer]]
# Its title, the label of its horizontal axes, its columns and its panels.
Figure: TypeAlias = tuple[str, str, int, list[Panel]]

_MOST_PANELS = 150
_LINES: dict[str, dict[str, Any]] = {
    "Line": {"linewidth": 1.5},
    "Thin": {"linewidth": 0.6, "alpha": 0.7},
    "Dashed": {"linewidth": 1.2, "linestyle": "--"},
}
_DATED = ("annual", "quarterly", "monthly", "weekly", "daily")


def _dates(years: NDArray[np.float64], scale: str) -> Any:
    """Places on a time axis as dates, so that users can add their own series."""
    per_year, unit = (1, "Y") if scale in ("weekly", "daily") else (12, "M")
    since_1970 = (years - 1970) * per_year
    whole = np.floor(since_1970 + 1e-6).astype(np.int64)
    start, end = ((whole + step).astype(f"datetime64[{unit}]").astype("datetime64[h]") for step in (0, 1))
    return start + np.rint((since_1970 - whole) * (end - start).astype(np.float64)).astype("timedelta64[h]")


def _draw_layer(ax: Any, layer: Layer, scale: str, depth: float) -> None:
    label, style, colour, points = layer
    if not points:
        return
    x, y = np.array(points).T
    x = _dates(x, scale) if scale in _DATED else x
    # Matplotlib leaves a label that starts with _ out of a legend.
    look = {"color": np.divide(colour, 255), "label": label.lstrip("_") or "_"}
    if style == "Mark":
        ax.axvline(x[0], **look, **_LINES["Dashed"])
    elif style in _LINES:
        ax.plot(x, y, marker="o" if len(points) == 1 else None, **look, **_LINES[style])
    else:
        # A stacked bar reaches from zero to its outer edge, and lies behind the earlier ones.
        ax.fill(x, y, linewidth=0, zorder=1 - depth * (style == "Stacked"), **look)


def _draw_panel(ax: Any, panel: Panel) -> None:
    from matplotlib import dates, ticker

    title, scale, shows_zero, layers = panel
    for place, layer in enumerate(layers):
        _draw_layer(ax, layer, scale, place / (2 * len(layers)))
    if shows_zero:
        ax.axhline(0, color="0.5", linewidth=0.6, zorder=1.5)
    ax.set_title(title, fontsize="medium", parse_math=False)
    ax.margins(x=0.01)
    if getattr(ax, "freq", None):
        # pandas has drawn here, in its own units and with its own ticks and limits.
        ax.autoscale(axis="x")
        return
    if scale in _DATED:
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    elif scale in ("counts", "undated"):
        ax.xaxis.set_major_locator(ticker.MaxNLocator(nbins="auto", integer=True))
    elif scale == "unlabelled":
        ax.set_xticks([])


def _legend(axes: NDArray[Any]) -> dict[str, Any]:
    """The first handle of each label."""
    entries: dict[str, Any] = {}
    for ax in axes.flat:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label.replace("$", r"\$"), handle)
    return entries


def _new_axes(figure: Figure) -> NDArray[Any]:
    from matplotlib import pyplot

    title, _, columns, panels = figure
    if len(panels) > _MOST_PANELS:
        raise SettingError(f"the figure would have {len(panels)} panels; choose some by a keyword")
    rows, width = -(-len(panels) // columns), 5.0 if panels[0][1] in _DATED else 3.0
    size = (max(7.0, width * columns), 1.0 + (2.1 if rows > 1 else 2.8) * rows)
    sheet, grid = pyplot.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained")
    sheet.suptitle(title, parse_math=False)
    for spare in grid.flat[len(panels) :]:
        spare.remove()
    return np.squeeze(grid) if grid.size == len(panels) else grid.flatten()[: len(panels)]


def of_parameters(figure: Figure, names: list[str]) -> Figure:
    """Only the panels of these parameters, or of the elements of these quantities."""
    title, axis_label, _, panels = figure
    chosen = []
    for name in names:
        if not (own := [panel for panel in panels if name in (panel[0], panel[0].partition("[")[0])]):
            raise SettingError(
                f"there is no parameter {name!r}{suggestion(name, (panel[0] for panel in panels))}"
            )
        chosen += own
    return title, axis_label, max(1, min(len(chosen), 2 if len(chosen) == 4 else 3)), chosen


def draw(figure: Figure, ax: Any) -> Any:
    """On the given axes or on a new figure. It returns one axes, or an array of several."""
    _, axis_label, columns, panels = figure
    if not panels:
        raise SettingError("this result is no path over time, so it has no figure; use `summary()`")
    axes = _new_axes(figure) if ax is None else np.asarray(ax, dtype=object)
    if not all(hasattr(one, "add_artist") for one in axes.flat):
        raise ArgumentError("`ax` must be matplotlib axes; choose series by keyword, as with `series=`")
    if axes.size != len(panels):
        raise SettingError(
            f"the figure has {len(panels)} panel(s), but `ax` has {axes.size} axes; choose with `series=`"
        )
    for place, (one, panel) in enumerate(zip(axes.flat, panels, strict=True)):
        _draw_panel(one, panel)
        if axis_label and place >= len(panels) - columns:
            one.set_xlabel(axis_label)
    if entries := _legend(axes):
        first, look = axes.flat[0], {"frameon": False, "fontsize": "small"}
        if ax is None:
            across = min(len(entries), 4 if max(map(len, entries)) > 12 else 6)
            first.figure.legend(
                entries.values(), entries.keys(), loc="outside lower center", ncols=across, **look
            )
        else:
            first.legend(entries.values(), entries.keys(), **look)
    return axes.flat[0] if axes.size == 1 else axes
