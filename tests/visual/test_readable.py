"""Every plot, measured with few and with many long names."""

import json
from functools import cache
from itertools import combinations, pairwise
from unittest import mock

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Bbox
from models import build

import cstm_core as cs

matplotlib.use("Agg")
WTP = np.linspace(0, 150_000, 7)
LONG = "Pembrolizumab with chemotherapy, then surgery"


def names(n):
    return [f"{LONG[: 43 - i * 7 % 19].strip()} {chr(65 + i)}" for i in range(n)]


def parameters(n):
    return [name.replace(",", "").replace(" ", "_") for name in names(n)]


@cache
def psa(n):
    rng, steps = np.random.default_rng(1), np.arange(n)
    draws = pd.DataFrame(rng.normal(size=(200, n)), columns=parameters(n))
    effect = 5 + np.sqrt(steps) + 0.3 * draws.to_numpy() - 0.4 * (steps % 3 == 2)
    cost = 20_000 + 14_000 * steps + rng.normal(0, 4000, (200, n))
    cost, effect = (pd.DataFrame(table, columns=names(n)) for table in (cost, effect))
    return cs.PSA(cost=cost, effect=effect, draws=draws)


def chain(n):
    states = names(n)
    rows = {a: {a: 0.5, b: 0.5} for a, b in pairwise(states)}
    return build({**rows, states[-1]: {states[-1]: 1}})


def arms(n):
    def transitions(p, t, strategy):
        dies = p.risk * (1 + names(n).index(strategy)) / n
        return {"Alive": {"Alive": 1 - dies, "Dead": dies}, "Dead": {"Dead": 1}}

    model = build({"Alive": {"Alive": 1}, "Dead": {"Dead": 1}})
    return model.replace(strategies=names(n), transitions=transitions, parameters={"risk": 0.2})


def swings(n):
    reach = 90_000 / np.arange(1, n + 1)
    ends = {"at_low": 9000 - reach, "at_base": 9000, "at_high": 9000 + reach}
    return pd.DataFrame({"low": 1250, "high": 17_500, **ends}, index=parameters(n))


def winners(n):
    table = pd.DataFrame([np.roll(names(n), i) for i in range(2)], columns=np.arange(n) * 20_000)
    return table.rename_axis(index=parameters(2)[0], columns=parameters(2)[1])


RISKS = {"risk": [0.2, 0.25, 0.3]}
PLOTS = {
    "frontier": lambda n, **k: cs.plots.frontier(
        cs.icers(cost=psa(n).cost.mean(), effect=psa(n).effect.mean()), currency="$", **k
    ),
    "scatter": lambda n, **k: cs.plots.scatter(psa(n), currency="$", **k),
    "plane": lambda n, **k: cs.plots.plane(psa(n), names(n)[0], wtp=50_000, currency="$", **k),
    "acceptability": lambda n, **k: cs.plots.acceptability(psa(n), WTP, currency="$", **k),
    "expected_loss": lambda n, **k: cs.plots.expected_loss(psa(n), WTP, currency="$", **k),
    "evppi": lambda n, **k: cs.plots.evppi(psa(n), parameters(n), WTP[::3], currency="$", **k),
    "convergence": lambda n, **k: cs.plots.convergence(psa(n), names(n)[0], wtp=50_000, **k),
    "trace": lambda n, **k: cs.plots.trace(chain(n).run(), **k),
    "trace_band": lambda n, **k: cs.plots.trace_band(
        model := chain(n).replace(parameters={"risk": 0.2}), RISKS, model.strategies[0], **k
    ),
    "survival_band": lambda n, **k: cs.plots.survival_band(arms(n), RISKS, dead="Dead", **k),
    "kaplan_meier": lambda n, **k: cs.plots.kaplan_meier(
        np.arange(1, 201) / 40,
        np.arange(200) % 3 > 0,
        group=names(2) * 100,
        curves={name: cs.survival.Exponential(rate=1 + i) for i, name in enumerate(names(n)[2:])},
        **k,
    ),
    "tornado": lambda n, **k: cs.plots.tornado(swings(n), currency="$", **k),
    "two_way": lambda n, **k: cs.plots.two_way(winners(n), **k),
}


def canvas(**options):
    return FigureCanvasAgg(Figure(**options)).figure


AXES = {
    "new": lambda: None,
    "plain": lambda: canvas().subplots(),
    "panel": lambda: canvas(figsize=(13, 4.5), layout="constrained").subplots(1, 2)[0],
}


@pytest.fixture(autouse=True)
def close():
    yield
    plt.close("all")


@pytest.fixture(autouse=True, scope="module")
def measure_each_text_once():
    """Matplotlib remembers a text's size for one figure only, and ours share their long names."""
    measure, sizes = RendererAgg.get_text_width_height_descent, {}

    def remembered(renderer, text, font, ismath):
        key = text, font.copy(), ismath, renderer.dpi
        if key not in sizes:
            sizes[key] = measure(renderer, text, font, ismath)
        return sizes[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(RendererAgg, "get_text_width_height_descent", remembered)
        yield


def ticks(axis):
    low, high = sorted(axis.get_view_interval())
    pairs = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
    return [label for place, label in pairs if low <= place <= high]


def pixels_under(legend):
    """Draw the figure with its legend last, and give what was in the legend's place before it."""
    canvas = legend.figure.canvas
    with mock.patch.object(legend, "draw"):
        canvas.draw()
    box = legend.get_window_extent().padded(-2)
    pixels = np.array(canvas.buffer_rgba())[::-1]
    legend.draw(canvas.get_renderer())
    return pixels[int(box.y0) : int(box.y1), int(box.x0) : int(box.x1)]


def assert_readable(ax):
    figure, legend = ax.figure, ax.get_legend()
    assert (pixels_under(legend) == 255).all()
    words = [*ax.texts, *legend.texts, ax.xaxis.label, ax.yaxis.label]
    words += ticks(ax.xaxis) + ticks(ax.yaxis)
    boxes = [(word.get_text(), Text.get_window_extent(word)) for word in words]
    for name, box in boxes:
        assert figure.bbox.padded(1).count_contains(box.corners()) == 4, name
    for (a, one), (b, other) in combinations(boxes, 2):
        assert not one.overlaps(other), (a, b)
    assert min(word.get_fontsize() for word in words) >= 6.5
    assert min(ax.bbox.size / figure.dpi) > 2.2


def test_a_legend_over_the_data_is_noticed():
    ax = canvas().subplots()
    ax.plot([0, 1], label="Through the middle")
    assert (pixels_under(ax.legend(loc="upper left")) == 255).all()
    assert (pixels_under(ax.legend(loc="center")) < 255).any()


def test_every_plot_is_measured():
    assert set(PLOTS) == set(cs.plots.__all__) - {"colours"}


@pytest.mark.filterwarnings("ignore:The EVPPI of")  # few draws are enough to draw it
@pytest.mark.parametrize(("n", "axes"), [(5, "plain"), *((12, axes) for axes in AXES)])
@pytest.mark.parametrize("plot", PLOTS)
def test_long_names_stay_readable(plot, n, axes):
    assert_readable(PLOTS[plot](n, ax=AXES[axes]()))


def test_strategies_on_one_spot_get_a_label_each():
    cost, effect = (dict(zip(names(12), [0, *[v] * 10, 2 * v], strict=True)) for v in (900, 1))
    ax = cs.plots.frontier(cs.icers(cost=cost, effect=effect))
    assert [label.get_text() for label in ax.texts] == [str(i + 1) for i in range(12)]
    assert_readable(ax)


def test_the_frontier_names_its_points_where_there_is_room():
    ax = PLOTS["frontier"](2)
    assert [label.get_text().replace("\n", " ") for label in ax.texts[:2]] == names(2)
    assert_readable(ax)


def test_the_users_figure_keeps_its_size_and_other_panels():
    figure = canvas(figsize=(13, 4.5))
    left, right = figure.subplots(1, 2)
    before = right.get_position().bounds
    PLOTS["plane"](12, ax=left)
    assert (right.get_position().bounds, figure.get_figwidth()) == (before, 13)
    assert not left.get_tightbbox().overlaps(right.get_tightbbox())


def test_axes_too_small_for_the_legend_get_a_warning():
    with pytest.warns(Warning, match="too small for the legend"):
        PLOTS["trace"](12, ax=canvas(figsize=(3, 2)).subplots())


@pytest.mark.parametrize("plot", ["scatter", "acceptability", "trace"])
@pytest.mark.parametrize("n", [12, 26])
def test_no_two_names_look_alike(plot, n):
    lines = PLOTS[plot](n).get_legend().legend_handles[:n]
    assert len({line.get_color() for line in lines}) == 12
    assert len({(k.get_color(), k.get_linestyle(), k.get_marker()) for k in lines}) == n


def test_more_names_than_looks_are_refused():
    with pytest.raises(cs.InputError, match="48 names apart"):
        PLOTS["scatter"](49)
    with pytest.raises(cs.InputError, match="12 colours"):
        PLOTS["two_way"](13)


DIAGRAMS = {
    "three_state": lambda: cs.published.three_state().diagram(),
    "sick_sicker": lambda: cs.published.sick_sicker().diagram(),
    "rates": lambda: cs.published.sick_sicker(competing_rates=True).diagram(),
    "briggs_sculpher": lambda: cs.published.briggs_sculpher().diagram(),
    "hiv_monotherapy": lambda: cs.published.hiv_monotherapy().diagram(),
    "hiv_combination": lambda: cs.published.hiv_combination().diagram(),
    "dynamics": lambda: cs.published.dynamics_example().diagram(),
    "ageing": lambda: cs.published.sick_sicker_ageing().diagram(),
    "tunnel": lambda: cs.published.sick_sicker_ageing(tunnel=True).diagram(expanded=True),
    "long_names": lambda: chain(12).diagram(),
}


@pytest.mark.parametrize("name", DIAGRAMS)
def test_a_diagrams_labels_touch_nothing(name):
    drawing = json.loads(DIAGRAMS[name]()._render("json"))
    curves, boxes = [], []
    for edge in drawing["edges"]:
        for points in (step["points"] for step in edge["_draw_"] if step["op"] == "b"):
            curves.append(Path(points, [Path.MOVETO] + [Path.CURVE4] * (len(points) - 1)))
        for word in (step for step in edge.get("_ldraw_", []) if step["op"] == "T"):
            (x, y), width = word["pt"], word["width"] - 6  # less a space at each end
            boxes.append(Bbox.from_bounds(x - width / 2, y, width, 8))
    assert boxes
    for box in boxes:
        assert not any(curve.intersects_bbox(box.padded(1), filled=False) for curve in curves)
        assert box.count_overlaps(boxes) == 1
    assert float(drawing["bb"].split(",")[2]) < 800  # in points
