"""Plots of a deterministic analysis: the frontier, the tornado and the two-way map."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cstm_core.errors import InputError, listing
from cstm_core.visual import style


def _require_table(table: pd.DataFrame, columns: list[str], maker: str) -> None:
    style.require(table, pd.DataFrame, f"the table from {maker}")
    if not set(columns) <= set(table.columns):
        raise InputError(f"This plot takes the table from {maker}, with {listing(columns)}.")


def frontier(
    table: pd.DataFrame, *, currency: str = "", unit: str = "QALY", ax: Axes | None = None
) -> Axes:
    """Every strategy's cost and effect, and the efficient frontier, from a table of ICERs.

    Examples
    --------
    >>> table = cs.published.sick_sicker().run().icers()
    >>> cs.plots.frontier(table, currency="$").get_xlabel()
    'Effect (QALYs)'
    """
    _require_table(table, ["cost", "effect", "icer", "status"], "icers()")
    ax = style.axes(ax, f"Effect ({unit}s)", "Cost")
    best = table[table["status"] == "ND"]
    (line,) = ax.plot(best["effect"], best["cost"], color="black", linewidth=1, zorder=1)
    colours = style.colours(table.attrs.get("strategies", table.index))
    for name, row in table.iterrows():
        point, colour = (row["effect"], row["cost"]), colours.get(name, "black")
        fill = colour if row["status"] == "ND" else "white"
        ax.plot(*point, "o", markersize=9, color=colour, markerfacecolor=fill, markeredgewidth=2)
        ax.annotate(style.text(name), point, (-7, 7), ha="right", textcoords="offset points")
    middles = best[["effect", "cost"]].rolling(2).mean().iloc[1:]
    for name, (x, y) in middles.iterrows():
        slope = f"{style.amount(best.loc[name, 'icer'], currency)} per {style.text(unit)}"
        ax.annotate(slope, (x, y), (6, -10), fontsize="small", textcoords="offset points")
    entries = {line: "Efficient frontier"}
    if len(best) < len(table):
        hollow = Line2D([], [], marker="o", linestyle="", color="grey", markerfacecolor="white")
        entries[hollow] = "Off the frontier"
    style.legend(ax, entries, loc="upper left")
    style.money(ax.yaxis, currency)
    ax.margins(0.13)
    return ax


def tornado(
    table: pd.DataFrame, *, currency: str = "", top: int = 12, ax: Axes | None = None
) -> Axes:
    """The `top` rows of a table from `cstm_core.tornado`. A bar that crosses 0 can decide.

    Examples
    --------
    >>> table = cs.tornado(cs.published.sick_sicker(), "B", "SoC", wtp=100_000)
    >>> len(cs.plots.tornado(table, top=5).get_yticks())
    5
    """
    _require_table(table, ["low", "high", "at_low", "at_base", "at_high"], "cs.tornado()")
    ax = style.axes(ax, "Incremental net monetary benefit", "Parameter (low to high value)")
    rows = table.head(top).iloc[::-1]
    base, places = rows["at_base"].iloc[0], np.arange(len(rows))
    entries = {}
    low, high = rows["at_low"] - base, rows["at_high"] - base
    shared = (low * high > 0).to_numpy()  # both on one side: half a bar each, so neither hides
    for end, width, shift, colour in [
        ("low", low, 0.17, "#88CCEE"),
        ("high", high, -0.17, "#332288"),
    ]:
        bars = ax.barh(places + shared * shift, width, 0.68 - 0.34 * shared, base, color=colour)
        entries[bars] = f"At its {end} value"
    ax.use_sticky_edges = False
    ax.axvline(base, color="black", linewidth=1)
    marks = {ax.axvline(0, color="black", linewidth=1, linestyle=":"): "Break-even"}
    names = [
        f"{style.text(name)} ({style.amount(float(f'{row.low:.3g}'))} to "
        f"{style.amount(float(f'{row.high:.3g}'))})"
        for name, row in rows.iterrows()
    ]
    ax.set_yticks(places, names, fontsize="small")
    style.money(ax.xaxis, currency)
    style.legend(ax, {**entries, **marks}, fontsize="small", loc="lower right")
    return ax


def two_way(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """A map of the best strategy, from a table from `cstm_core.two_way`.

    Examples
    --------
    >>> prices = {"c_trtA": [2000, 12000], "c_trtB": [5000, 30000]}
    >>> table = cs.two_way(cs.published.sick_sicker(), prices, wtp=100_000)
    >>> cs.plots.two_way(table).get_xlabel()
    'c_trtB'
    """
    _require_table(table, [], "cs.two_way()")
    ax = style.axes(ax, table.columns.name, table.index.name)
    present = pd.unique(table.to_numpy().ravel()).tolist()
    colours = style.colours(table.attrs.get("strategies", present))
    table = table.sort_index().sort_index(axis=1)
    ax.pcolormesh(
        table.columns,
        table.index,
        table.map(list(colours).index),
        cmap=ListedColormap(list(colours.values())),
        vmin=-0.5,
        vmax=len(colours) - 0.5,
        shading="nearest",
    )
    patches = {Patch(color=colour): name for name, colour in colours.items() if name in present}
    style.legend(ax, patches, title="Best strategy", loc="upper left", bbox_to_anchor=(1, 1))
    style.money(ax.xaxis, "")
    style.money(ax.yaxis, "")
    return ax
