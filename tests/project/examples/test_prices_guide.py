"""docs/prices.md, followed to the letter on a simulated country."""

import re
import shlex
from datetime import date
from pathlib import Path

import pytest
from basketland import BASKET, write_project

from roundcast.project.folder import Project

GUIDE = (Path(__file__).parents[3] / "docs" / "prices.md").read_text()


@pytest.mark.slow
def test_a_basket_leads_to_months_a_tariff_a_monitor_and_scores(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Project, "today", lambda _: date(2026, 8, 4))
    folder = write_project(Path("mycountry"))
    (folder / "items.csv").unlink()
    settings = (
        (folder / "roundcast.toml").read_text().replace(BASKET, "").replace("oil = { lag_days = 1 }", "")
    )
    (folder / "roundcast.toml").write_text(settings)

    results = {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", GUIDE, re.DOTALL):
        if language != "sh":
            name, text = re.fullmatch(r"# (\S+): add\n(.*)", block, re.DOTALL).groups()
            with (folder / name).open("a") as file:
                file.write(text)
            continue
        for line in block.splitlines():
            result = cli(*shlex.split(line)[1:])
            assert result.code == 0, f"{line}: {result.err}"
            results.setdefault(line.split()[3], []).append(result)

    before, after = (result.table.set_index(["variable", "period"])["value"] for result in results["round"])
    assert (after - before)["pi4", "2027Q1"] == pytest.approx(1.2, abs=0.15)
    assert results["export"][0].table.query("component == 'bread' and status == 'forecast'").shape[0] >= 15
    assert set(results["evaluate"][0].table["model"]) == {"items", "direct", "no_change"}
