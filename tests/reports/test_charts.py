"""A page's charts: their geometry, read back from the SVG alone, and their values and printing in Chromium."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from roundcast.reports.blocks import Band, Chart, Section, Table
from roundcast.reports.charts import drawing
from roundcast.reports.charts.vector import svg
from roundcast.reports.colours import BLUE, ORANGE, PALE, Paint
from roundcast.reports.pages import rendering
from roundcast.reports.wording import MINUS

QUARTERS = list(pd.period_range("2025Q1", periods=6, freq="Q").astype(str))
AWKWARD = "</svg><img src=x>'\"&amp;|"
nan = np.nan


def amount(text):
    return float(text.replace(MINUS, "-").replace(",", ""))


class Drawn:
    """What a reader can tell from the picture: values from the ticks' labels and rules, places from the labels."""

    def __init__(self, chart):
        self.root, self.rows = ElementTree.fromstring(svg(chart)), chart.axis == "rows"
        texts = [text for text in self.root.iter("text") if text.text != "Forecast"]
        beside = {
            label.text: float(label.get("y")) - 3.2 for label in texts if label.get("text-anchor") == "end"
        }
        below = {label.text: float(label.get("x")) for label in texts if label.get("text-anchor") == "middle"}
        self.places, ticks = (beside, below) if self.rows else (below, beside)
        self.ticks = [amount(label) for label in ticks]
        first, *_, last = ticks.values()
        self.point = (self.ticks[-1] - self.ticks[0]) / (last - first)
        self.zero = first, self.ticks[0]

    def parts(self, **attributes):
        """The places and values of the corners of each piece of the paths with these attributes."""
        paths = (path for path in self.root.iter("path") if attributes.items() <= path.attrib.items())
        for piece in (piece for path in paths for piece in path.get("d").split("M")[1:]):
            numbers = [float(number) for number in re.findall(r"-?[\d.]+", piece.removesuffix("h0"))]
            points = np.reshape(numbers[:4] if "H" in piece else numbers, (-1, 2))
            places, levels = points.T[::-1] if self.rows else points.T
            yield places, self.zero[1] + (levels - self.zero[0]) * self.point

    def close_to(self, values):
        return pytest.approx(values, abs=0.25 * abs(self.point))


def chart_of(columns, index=QUARTERS, **options):
    data = pd.DataFrame(columns)
    return Chart("c", "Title", "%", data.set_axis(index[: len(data)]), **options)


def test_a_line_breaks_at_a_gap_and_a_lone_value_is_a_dot():
    drawn = Drawn(chart_of({"x": [1, -2, nan, 3, np.inf, 0.5]}, forecast_from="2025Q4"))
    line, *dots = drawn.parts(stroke=BLUE.colour)
    assert [list(values) for _, values in (line, *dots)] == [drawn.close_to(v) for v in ([1, -2], [3], [0.5])]
    at = [drawn.places[quarter] for quarter in QUARTERS]
    assert [*line[0], *dots[0][0], *dots[1][0]] == [at[0], at[1], at[3], at[5]]
    [(shade, _)] = drawn.parts(**{"class": "shade"})
    assert shade[0] == pytest.approx((at[2] + at[3]) / 2, abs=0.1)


@pytest.mark.parametrize("axis", ["time", "columns", "rows"])
def test_bars_pile_away_from_zero_or_stand_side_by_side(axis):
    columns, paints = {"A": [1, -2], "B": [2, 4]}, {"A": BLUE, "B": ORANGE}
    for mark, second in [("stack", [[1, 3], [0, 4]]), ("bar", [[0, 2], [0, 4]])]:
        drawn = Drawn(chart_of(columns, mark=mark, paints=paints, axis=axis))
        a, b = (list(drawn.parts(fill=paint.colour)) for paint in paints.values())
        assert np.array([values for _, values in a + b]) == drawn.close_to(
            np.array([[0, 1], [0, -2], *second])
        )
        assert (a[1][0][0] + b[1][0][1]) / 2 == pytest.approx(drawn.places["2025Q2"], abs=0.15)
        assert (a[1][0][1] <= b[1][0][0]) == (mark == "bar")


def test_a_band_is_not_drawn_across_a_gap():
    columns = {"low": [0, 1, nan, 2, 1, 0], "high": [2, 3, 9, 5, 4, 3]}
    drawn = Drawn(chart_of(columns, bands=(Band("Band", "low", "high", PALE),)))
    expected = [0, 1, 3, 2], [2, 1, 0, 3, 4, 5]
    assert [list(values) for _, values in drawn.parts(fill=PALE.colour)] == list(
        map(drawn.close_to, expected)
    )


def test_numbers_and_months_are_placed_by_their_distance():
    drawn = Drawn(chart_of({"x": [1, 2, 3]}, [0, 1, 10], axis="numbers"))
    [(places, _)] = drawn.parts(stroke=BLUE.colour)
    assert np.interp(places, [drawn.places["0"], drawn.places["10"]], [0, 10]) == pytest.approx(
        [0, 1, 10], abs=0.01
    )
    drawn = Drawn(chart_of({"x": [1, 2, 3]}, ["2020-01", "2020-07", "2024-01"]))
    [(places, _)] = drawn.parts(stroke=BLUE.colour)
    at = drawn.places
    assert places == pytest.approx([at["2020"], (at["2020"] + at["2021"]) / 2, at["2024"]], abs=0.1)


def test_limits_set_the_scale_and_clip_what_lies_beyond():
    drawn = Drawn(chart_of({"x": [10, 1e200, 50]}, limits=(0, 100)))
    assert (drawn.ticks[0], drawn.ticks[-1]) == (0, 100)
    clip = drawn.root.find(".//clipPath")
    assert drawn.root.find(f".//g[@clip-path='url(#{clip.get('id')})']/path") is not None


@pytest.mark.parametrize("seed", range(40))
def test_any_data_can_be_read_back_from_the_picture_and_from_its_values(seed):
    rng = np.random.default_rng(seed)
    count = rng.choice([1, 2, 7, 90])
    level, spread = rng.choice([0, 0, 2, -3e4, 1e18]), rng.choice([0, 1e-300, 1e-4, 0.3, 1, 40, 1e9, 1e200])
    values = level + spread * rng.normal(size=count)
    odd = rng.random(count) < rng.choice([0, 0.3, 0.3, 1])
    values[odd] = rng.choice([nan, np.inf, -np.inf], odd.sum())
    index = pd.period_range("1999Q3", periods=count, freq=rng.choice(["Q", "M", "Y"])).astype(str)
    axis = rng.choice(["time", "columns", "numbers"])
    chart = chart_of({"x": values}, np.arange(count) / 7 if axis == "numbers" else index, axis=axis)
    drawn = Drawn(chart)
    assert 2 <= len(drawn.ticks) <= 9
    assert np.diff(drawn.ticks) == pytest.approx(drawn.ticks[1] - drawn.ticks[0])
    points = sorted(point for part in drawn.parts(stroke=BLUE.colour) for point in zip(*part, strict=True))
    assert [value for _, value in points] == drawn.close_to(list(values[~odd]))
    series = json.loads(drawn.root.get("data-values"))["series"]
    told = [amount(text) for line in series for text in line[-1].split("|") if text]
    assert told == pytest.approx(list(values[~odd]), abs=0.05 * (drawn.ticks[1] - drawn.ticks[0]))
    for mark in ("stack", "bar", "dots", "thin", "total"):
        assert not re.search(r"\b(nan|inf)\b", svg(replace(chart, mark=mark)))


@pytest.mark.parametrize("axis", ["time", "numbers", "columns", "rows"])
def test_a_chart_without_rows_is_an_empty_frame(axis):
    assert list(Drawn(chart := chart_of({"x": []}, axis=axis)).parts(stroke=BLUE.colour)) == []
    assert drawing.png(chart, dpi=20)


def test_pages_need_no_matplotlib():
    code = (
        "import sys, roundcast.flows.reporting, roundcast.reports.pages.model.contents; print(*sys.modules)"
    )
    assert "matplotlib" not in subprocess.check_output([sys.executable, "-c", code], text=True)


FAN = chart_of(
    {"Path": [1.125, 2, 3, nan], AWKWARD: [0, 0, -1234.5, 0], "low": [nan, 2, 1, 1], "high": [nan, 2, 4, 5]},
    marks={AWKWARD: "target"},
    limits=(0, 5),
    bands=(Band("", "low", "high", PALE), Band("90% band", "low", "high", PALE)),
)
STACK = chart_of(
    {"Oil": [0.5, 1], "Food": [0, 1], "Rest": [-0.25, 1]},
    [AWKWARD, "W" * 80],
    mark="stack",
    axis="rows",
    paints={"Oil": Paint(BLUE.colour, hatched=True)},
)
HAIRS = chart_of({"High": [9, 9], "Low": [1, 1], "Outturn": [5, 5]}, mark="thin", marks={"Outturn": "bold"})


def opened(tab, *blocks):
    blocks = [replace(block, name=f"n{n}") for n, block in enumerate(blocks)]
    tab.set_content(rendering.standalone("Bank", "Page", [], rendering.render([Section("S", blocks)])))
    return tab


def readout(tab):
    return [" ".join(text.split()) for text in tab.locator(".readout :is(b, li)").all_inner_texts()]


def middle(tab, label):
    box = tab.locator("svg text").get_by_text(label, exact=True).first.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_the_pointer_and_a_touch_show_the_values_of_the_nearest_period(tab):
    opened(tab, FAN)
    tab.mouse.move(middle(tab, "2025Q3")[0] + 9, middle(tab, "3")[1])
    assert readout(tab) == ["2025Q3", "Path 3.00", f"{AWKWARD} {MINUS}1,234.50", "90% band 1.00 to 4.00"]
    dot = tab.locator(".pointed circle").bounding_box()
    assert dot["y"] + dot["height"] / 2 == pytest.approx(middle(tab, "3")[1], abs=2)
    tab.mouse.move(1, 1)
    assert readout(tab) == []
    tab.touchscreen.tap(*middle(tab, "2025Q1"))
    assert readout(tab) == ["2025Q1", "Path 1.13", f"{AWKWARD} 0.00"]
    assert tab.locator("img").count() == 0


def test_the_keys_walk_through_a_stack_s_parts_that_are_not_zero(tab):
    opened(tab, STACK, STACK).locator("svg").first.focus()
    assert readout(tab) == [AWKWARD, "Oil 0.50", f"Rest {MINUS}0.25", "Total 0.25"]
    for _ in range(2):
        tab.keyboard.press("ArrowDown")
    assert readout(tab) == ["W" * 80, "Oil 1.00", "Food 1.00", "Rest 1.00", "Total 3.00"]
    tab.keyboard.press("Escape")
    assert readout(tab) == []
    assert len(set(tab.evaluate("[...document.querySelectorAll('pattern')].map(own => own.id)"))) == 2
    assert tab.evaluate("[...document.querySelectorAll('text')].every(own => own.getBBox().x >= 0)")


def test_a_hair_plot_put_in_later_shows_its_nearest_line(tab):
    opened(tab, FAN).locator("svg").focus()
    tab.evaluate("html => document.querySelector('svg').outerHTML = html", svg(HAIRS))
    assert readout(tab) == []
    for level, line in [("8", "High 9.00"), ("2", "Low 1.00")]:
        tab.mouse.move(middle(tab, "2025Q2")[0], middle(tab, level)[1])
        assert readout(tab) == ["2025Q2", line, "Outturn 5.00"]


def test_on_paper_lines_differ_without_colour_and_a_wide_table_fits(tab):
    lines = chart_of({name: [n, 1] for n, name in enumerate("abcdefg")}, marks=dict.fromkeys("efg", "dashed"))
    wide = Table("", "Wide", pd.DataFrame(np.full((3, 16), -12345.678)).add_prefix("Column "))
    opened(tab, lines, wide).emulate_media(media="print")
    tab.set_viewport_size({"width": 688, "height": 900})  # the text of an A4 sheet
    styles = "(all, name) => all.map(own => getComputedStyle(own).getPropertyValue(name))"
    dashes = tab.locator(".marks path").evaluate_all(styles, "--dashes")
    assert tab.locator(".legend li").evaluate_all(styles, "--dashes") == dashes
    assert len(set(tab.locator(".marks path").evaluate_all(styles, "stroke-dasharray"))) == 7
    assert tab.evaluate("document.documentElement.scrollWidth") == 688


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not on PATH")
@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_sheets_are_numbered_keep_charts_whole_and_repeat_a_table_s_header(tab, tmp_path, paper):
    long = Table("", "Long", pd.DataFrame({"Heading": [f"row{n}" for n in range(90)]}))
    opened(tab, *[replace(HAIRS, wide=True)] * 5, long).pdf(path=tmp_path / "page.pdf", format=paper)
    sheets = subprocess.check_output(["pdftotext", tmp_path / "page.pdf", "-"], text=True).split("\f")[:-1]
    assert len(sheets) > 2
    for number, text in enumerate(sheets, start=1):
        assert f"{number} of {len(sheets)}" in text
        assert text.count("Title") == text.count("2025Q1") == text.count("Outturn")
        assert ("row" in text) == ("Heading" in text)
