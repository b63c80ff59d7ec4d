"""What the plots share: colours, axes, and users' text kept as text."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cstm_core.display import STRATEGIES
from cstm_core.errors import InputError

DASHES = ("-", "--", "-.", ":")


def colours(strategies: Iterable[str]) -> dict[str, str]:
    """The colour that every plot gives each strategy, by its place in the model's list.

    Examples
    --------
    >>> cs.plots.colours(["Usual care", "Drug"])
    {'Usual care': '#555555', 'Drug': '#E69F00'}
    """
    return dict(zip(strategies, cycle(STRATEGIES)))


def looks(names: Iterable[str], palette: Iterable[str] = STRATEGIES) -> dict[str, dict[str, Any]]:
    """A colour and a dash for each line, so that it can be told apart in print too."""
    return {
        name: {"color": colour, "linestyle": dash}
        for name, colour, dash in zip(names, cycle(palette), cycle(DASHES))
    }


def require(given: object, kind: type, source: str) -> None:
    """Refuse the wrong kind of thing to plot, and say where the right kind comes from."""
    if not isinstance(given, kind):
        raise InputError(f"This plot takes {source}, not a {type(given).__name__}.")


def text(value: object) -> str:
    """Stop matplotlib from reading what lies between two dollar signs as a formula."""
    return str(value).replace("$", r"\$")


def axes(ax: Axes | None, x: str, y: str) -> Axes:
    """The user's axes or new ones, labelled."""
    if ax is None:
        _, ax = plt.subplots(figsize=(6.8, 4.1), layout="constrained")
    ax.set_xlabel(text(x))
    ax.set_ylabel(text(y))
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def amount(value: float, currency: str = "") -> str:
    """A number with thousands separators, and the sign before the symbol."""
    digits = f"{abs(value):,.0f}" if abs(value) >= 1000 else f"{abs(round(value, 12)):.4g}"
    return text("−" * bool(value < -1e-12) + currency + digits)


def money(axis: Axis, currency: str) -> None:
    """Label an axis in the user's currency."""
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: amount(value, currency)))


def legend_above(ax: Axes, entries: Mapping[Any, object], **options: Any) -> None:
    """A legend in rows above the plot, for plots that have no empty corner."""
    legend(ax, entries, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, **options)


def legend(ax: Axes, entries: Mapping[Any, object], **options: Any) -> None:
    """Name the artists in `entries`. Listing them keeps names that begin with an underscore."""
    ax.legend(list(entries), [text(name) for name in entries.values()], frameon=False, **options)
