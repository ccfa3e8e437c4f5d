"""Sentences, charts, colours and file names, without a stored run."""

import io
import re
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.collections import PolyCollection
from matplotlib.image import imread

from roundcast.project.page_names import page_of_name
from roundcast.reports.blocks import Chart, distinct
from roundcast.reports.charts import drawing
from roundcast.reports.charts.picture import picture
from roundcast.reports.colours import palette
from roundcast.reports.pages.exhibits import MOST_HEADINGS, by_quarter, stacked
from roundcast.reports.wording import MINUS, explained, number

QUARTERS = pd.period_range("2025Q1", periods=12, freq="Q").astype(str)
AWKWARD = r"<script>&$\frac{$ _x"


def contributions(headings, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(12, len(headings))), QUARTERS, headings)


def stack(parts):
    return stacked("chart", "Title", "Points", parts, "Total", palette(parts), "2026Q3")


def test_a_sentence_names_the_largest_causes_first():
    parts = pd.Series({"Judgment": -0.1, "Oil": 0.3, "New data": 0.2, "VAT": 0.001})
    assert explained("Inflation in 2027Q2", parts, "before") == (
        f"Inflation in 2027Q2 is 0.4 points higher than before: Oil +0.3, New data +0.2, Judgment {MINUS}0.1."
    )
    assert explained("Inflation", 0 * parts, "before") == "Inflation is the same as before."


@pytest.mark.parametrize(
    ("values", "fine", "ending"),
    [
        ([0.24, 0.24], False, "0.48 points higher than before: Oil +0.24, Food +0.24."),
        ([0.25], True, "0.25 points higher than before, all of it from Oil."),
        (
            [0.124, 0.123],
            False,
            "0.25 points higher than before; the largest contribution is Oil (+0.12), followed by Food.",
        ),
    ],
)
def test_a_sentence_takes_more_digits_or_other_words_where_its_figures_would_not_add_up(values, fine, ending):
    assert (
        explained("It", pd.Series(values, ["Oil", "Food"][: len(values)]), "before", fine)
        == f"It is {ending}"
    )


@given(st.lists(st.floats(-3, 3), min_size=1, max_size=12))
def test_a_sentence_s_figures_are_each_true_and_a_full_list_adds_up(values):
    parts = pd.Series(values, [f"cause {letter}" for letter in "abcdefghijkl"[: len(values)]])
    text = explained("It", parts, "before").replace(MINUS, "-")
    total = re.search(r"([\d.]+) points (higher|lower)", text)
    stated = float(total[1]) * (1 if total[2] == "higher" else -1) if total else 0
    assert stated == pytest.approx(parts.sum(), abs=0.0501) and "rounding" not in text
    terms = dict(re.findall(r"(cause .|other) \(?([+-]\d+\.\d+)", text))
    true = {**parts, "other": parts.drop([name for name in terms if name != "other"]).sum()}
    for name, figure in terms.items():
        assert float(figure) == pytest.approx(true[name], abs=0.501 * 10 ** -len(figure.partition(".")[2]))
    if ":" in text:
        assert sum(map(float, terms.values())) == pytest.approx(stated, abs=1e-9)


def test_what_rounds_to_zero_has_no_sign():
    assert [number(x, 1, signed=True) for x in (-0.04, 0.04, -0.06, np.nan)] == [
        "0.0",
        "0.0",
        f"{MINUS}0.1",
        "",
    ]


@pytest.mark.parametrize(
    "headings", [["Oil", "Total", "Other"], ["Other", *(f"Group {n}" for n in range(40))]]
)
def test_a_stack_adds_up_to_its_line_and_no_two_parts_look_alike(headings):
    parts = contributions(headings)
    chart = stack(parts)
    *bars, (line, mark, _) = chart.drawn()
    assert mark == "total"
    assert len(bars) == len({paint for *_, paint in bars}) == min(len(headings), MOST_HEADINGS)
    np.testing.assert_allclose(chart.data[line], parts.sum(axis=1))
    np.testing.assert_allclose(chart.data.drop(columns=line).sum(axis=1), parts.sum(axis=1))


def test_the_bars_drawn_are_the_chart_s_numbers_piled_away_from_zero():
    parts = pd.DataFrame({"A": [1.0, -2.0], "B": [-0.5, -1.0], "C": [2.0, 4.0]}, QUARTERS[:2])
    [axes] = drawing.figure(stack(parts)).axes
    bars = [collection for collection in axes.collections if isinstance(collection, PolyCollection)]
    spans = [
        [(box.vertices[:, 1].min(), box.vertices[:, 1].max()) for box in bar.get_paths()] for bar in bars
    ]
    assert spans == [[(0, 1), (-2, 0)], [(-0.5, 0), (-3, -2)], [(1, 3), (0, 4)]]
    assert list(axes.lines[-1].get_ydata()) == [2.5, 1.0]
    assert axes.get_ylim()[0] <= -3 and axes.get_ylim()[1] >= 4


def test_the_shading_starts_between_history_and_forecast():
    [axes] = drawing.figure(stack(contributions(["Oil"]))).axes
    assert [patch.get_x() for patch in axes.patches] == [list(QUARTERS).index("2026Q3") - 0.5]


def test_a_hair_plot_names_only_its_bold_line():
    data = contributions([*map(str, range(60)), "Outturn"])
    chart = Chart("hair", "Hairs", "%", data, "thin", {"Outturn": "bold"})
    [legend] = drawing.figure(chart).legends
    assert [text.get_text() for text in legend.get_texts()] == ["Outturn"]


def test_users_text_stays_text_in_svg_and_in_images():
    data = pd.DataFrame({AWKWARD: [1.0, 2.0], "b": [2.0, np.nan]}, [AWKWARD, "bell\x07"])
    chart = Chart("bars", AWKWARD, AWKWARD, data, "bar", axis="rows", note=AWKWARD)
    image = ElementTree.fromstring(drawing.svg(chart).replace("xlink:", ""))
    assert AWKWARD in [text.text for text in image.iter("text")]
    alone = [text.text for text in ElementTree.fromstring(picture(chart)).findall("{*}text")]
    assert {AWKWARD, "b"} <= set(alone) and alone.count(AWKWARD) == 4  # title, unit, legend and note
    assert imread(io.BytesIO(drawing.png(chart))).std() > 0
    drawing.figure(chart).savefig(io.BytesIO(), format="png")


@pytest.mark.parametrize(
    "values", [[0.0, 0.0], [2.0, 2.0 + 1e-13], [np.nan, np.nan], [1e-5, 4e9], [np.inf, 1.0]]
)
def test_flat_empty_and_extreme_lines_get_a_readable_scale(values):
    [axes] = drawing.figure(Chart("flat", "Flat", "%", pd.DataFrame({"x": values}, QUARTERS[:2]))).axes
    labels = [text.get_text() for text in axes.texts]
    assert 4 <= len(labels) == len(set(labels)) <= 12


def test_a_chart_is_the_same_svg_in_any_thread_and_leaves_matplotlib_as_it_was():
    chart, before = stack(contributions(["Oil", "Data revisions"])), matplotlib.rcParams["svg.fonttype"]
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(drawing.svg, [chart] * 4))) == 1
    assert matplotlib.rcParams["svg.fonttype"] == before


def test_a_long_horizon_keeps_the_near_quarters_and_fits_the_page():
    values = pd.DataFrame({"x": np.arange(42.0)}, pd.period_range("2026Q1", periods=42, freq="Q").astype(str))
    table = by_quarter("t", "T", pd.DataFrame({"Variable": ["x"]}), values, "2026Q3")
    assert table.data.iloc[0, 1:].tolist() == [*range(10), 13, 17, 21, 25]


@given(st.lists(st.sampled_from(["a", "a (2)", "b"])))
def test_repeated_labels_are_told_apart(labels):
    assert len(set(distinct(labels))) == len(labels)


def test_names_give_safe_and_distinct_file_names_also_where_case_is_ignored():
    assert [page_of_name(name) for name in ("2026Q3", "2026Q3/oil")] == ["2026Q3.html", "2026Q3--oil.html"]
    names = ["2026Q3/oil", "2026Q3/Oil", "2026Q3--oil", "2026Q3/a b", "2026Q3/a-b", "2026Q3/a+b", "2026Q3/ž"]
    names += [
        "2026Q3/č",
        "2026Q3/a:*?",
        "2026Q3/" + "x" * 300,
        "2026Q2..2026Q3",
        "2026Q3@2026-09-01",
        "index",
    ]
    files = [page_of_name(name) for name in names]
    assert len({"index.html", *map(str.lower, files)}) == len(names) + 1
    assert all(re.fullmatch(r"\w[A-Za-z0-9_.@-]{1,120}", file) for file in files)
