"""A team's Markdown: where it goes, what it may not do, and how its mistakes are named."""

import re

import pytest
from checking import stops_and_others

from roundcast.messages.errors import InputError
from roundcast.project.commentary import parse_commentary
from roundcast.project.folder import Project


def test_headings_place_the_text():
    text = "First.\n\n## 2. Policy rate:\nHeld.\n\n### Why\nSlack.\n\nRisks & *doubts*\n===\nOil.\n\n# SUMMARY\nLast.\n"
    commentary = parse_commentary(f"{text}```\n# Factors\n```\n", "file")
    assert commentary.parts == {
        "Summary": "<p>First.</p>\n<p>Last.</p>\n<pre><code># Factors\n</code></pre>\n",
        "The policy rate": "<p>Held.</p>\n<h4>Why</h4>\n<p>Slack.</p>\n",
        "Risks & doubts": "<p>Oil.</p>\n",
    }
    assert commentary.doubts == ()


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("<script>alert(1)</script>", "HTML such as '<script>'"),
        ("<!--standing x", "never ends"),
        ("![a <b> chart](https://example.org/x.png)", "no pictures"),
        ("[x](JavaScript:alert(1))", "plain text"),
        ("[x](java&#115;cript:alert(1))", "plain text"),
        ("<file:///notes.txt>", "plain text"),
        ("#Summary", "put a space after the #"),
        ("[x](../index.html)", "plain text"),
        ("[x][r]\n\n[r]: data:text/html,x", "plain text"),
    ],
)
def test_nothing_loads_or_runs_and_the_line_is_named(text, says):
    commentary = parse_commentary(f"Fine.\n\nAlso fine,\n{text}", "file")
    assert set(re.findall(r"<(\w+|!)", commentary.parts["Summary"])) == {"p"}
    assert commentary.doubts[0].startswith("file, line 4: ") and says in commentary.doubts[0]


@pytest.mark.parametrize(
    "comment",
    [
        "<!-- private -->",
        "<!--private\n\n# Factors\nprivate --> <!-- private -->",
        "<!\N{EM DASH} private \N{EM DASH}>",
        "[//]: # (private)",
    ],
)
def test_a_comment_is_left_out_and_later_lines_keep_their_numbers(comment):
    text = f"# Summary <!-- private -->\nRates<!-- private --> stay\n{comment}\nlow.\n\n#Oil\n"
    commentary, line = parse_commentary(text, "file"), text.count("\n")
    assert commentary.parts == {"Summary": "<p>Rates stay\nlow.</p>\n<p>#Oil</p>\n"}
    assert [doubt.partition(":")[0] for doubt in commentary.doubts] == [f"file, line {line}"]


def test_links_tables_and_signs_of_inequality_draw_no_warning():
    text = '[A](https://example.org "t") if i<r and r>g.\n\n| a |\n|--:|\n| 1 |'
    commentary = parse_commentary(text, "file")
    assert '<a href="https://example.org" rel="noreferrer">A</a> if i&lt;r' in commentary.parts["Summary"]
    assert "<table>" in commentary.parts["Summary"] and commentary.doubts == ()


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (">" * 5000 + " deep", "line 1: lists and quotations are nested more than 10"),
        ("".join(f"{'  ' * n}- item\n" for n in range(11)), "line 11: lists and quotations"),
        ("a\n" * 2001, "more than 2,000 lines"),
        ("|a" * 40, "line 1: a table may have 30 columns"),
        ("[r] " * 500 + f"\n\n[r]: https://example.org/{'a' * 5000}", "its links are longer"),
    ],
    ids=["quotations", "lists", "lines", "columns", "links"],
)
def test_the_limits_are_refused_in_words(text, says):
    with pytest.raises(InputError, match=says):
        parse_commentary(text, "file")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_it_reads_the_same_however_it_was_saved(tinyland, encoding):
    (tinyland / "commentary").mkdir()
    (tinyland / "commentary/2026Q3.md").write_bytes("#\xa0Summary\r\nSão Paulo, 2\xa0%\r\n".encode(encoding))
    assert Project.read(tinyland).commentary("2026Q3").parts == {"Summary": "<p>São Paulo, 2\xa0%</p>\n"}


def test_check_names_the_mistakes_of_every_quarter(tinyland):
    (tinyland / "roundcast.toml").write_text("")  # so that the check goes no further
    (folder := tinyland / "commentary").mkdir()
    (folder / "2026Q1.md").write_text("x" * 200_000)
    (folder / "2026Q2.md").write_text("# Sumary\nText\n# Scenarios\n")
    (folder / "2026-q3.txt").write_text("Text")
    faults, notes = ("\n".join(messages) for messages in stops_and_others(tinyland))
    assert "2026Q1.md: is larger than the limit" in faults
    assert "commentary/2026Q2.md, line 1: no section is called 'Sumary'. Did you mean 'Summary'?" in notes
    assert "nothing stands under the heading 'Scenarios'" in notes
    assert "commentary/2026-q3.txt: no report shows this file" in notes
