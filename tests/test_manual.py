"""The manual agrees with the code, and its links lead somewhere."""

import re
import runpy
from pathlib import Path

import pytest

from roundcast.project.judgment.entries import Scenario
from roundcast.project.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GENERATOR = runpy.run_path(str(ROOT / "scripts" / "settings_reference.py"))


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each relative link."""
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def keys(model):
    for key, field in model.model_fields.items():
        yield model, key
        for inner in GENERATOR["models_in"](field.annotation):
            yield from keys(inner)


@pytest.mark.parametrize("script", ["settings_reference.py", "tables_reference.py"])
def test_a_generated_page_is_what_the_code_says(script):
    names = runpy.run_path(str(ROOT / "scripts" / script))
    assert names["PAGE"].read_text(encoding="utf-8") == names["page"](), "Run `make docs`."


def test_every_setting_has_a_meaning():
    """A ``kind`` is explained by its class's docstring."""
    all_keys = {*keys(Settings), *keys(Scenario)}
    assert len(all_keys) > 200
    assert [
        (model, key) for model, key in all_keys if key != "kind" and not GENERATOR["meaning"](model, key)
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = [
        (to, anchor)
        for to, anchor in links(page)
        if not to.exists() or (anchor and anchor not in anchors(to))
    ]
    assert broken == []


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "README.md"
    assert {page.resolve() for page in PAGES[1:] if page != index} <= {to for to, _ in links(index)}
