"""A scenario that was run with a round keeps its name once that round is published."""

from roundcast.project.location import Location


def change_oil(folder):
    file = folder / "scenarios" / "oil.toml"
    file.write_text(file.read_text().replace("[30]", "[-30]"))


def test_a_published_scenario_keeps_its_name_and_its_page(rounds, cli):
    warehouse = Location.of(rounds).warehouse
    published = warehouse.find_run("2026Q3/oil")
    assert cli("-p", rounds, "publish", "2026Q3").code == 0
    assert cli("-p", rounds, "scenario", "2026Q3", "oil").code == 0
    change_oil(rounds)
    refused = cli("-p", rounds, "scenario", "2026Q3", "oil")
    assert refused.code == 2 and "such as 'oil-2'" in refused.err
    assert warehouse.find_run("2026Q3/oil") == published
    assert f"Run {published}" in (rounds / "reports" / "2026Q3--oil.html").read_text()


def test_a_draft_is_not_published_with_a_stand_in_for_its_scenario(rounds, cli):
    warehouse = Location.of(rounds).warehouse
    original = warehouse.find_run("2026Q3/oil")
    change_oil(rounds)
    assert cli("-p", rounds, "scenario", "2026Q3", "oil").code == 0
    stand_in = warehouse.find_run("2026Q3/oil")
    refused = cli("-p", rounds, "publish", "2026Q3")
    assert refused.code == 2 and stand_in in refused.err
    assert cli("-p", rounds, "withdraw", stand_in, "--reason", "A trial").code == 0
    assert cli("-p", rounds, "publish", "2026Q3").code == 0
    assert warehouse.find_run("2026Q3/oil") == original
