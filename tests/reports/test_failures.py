from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

from roundcast.project.location import Location
from roundcast.reports import failures


def front_page(location):
    return (location.reports / "index.html").read_text()


def test_a_failure_shows_though_nothing_has_run_and_stays_text(tinyland):
    location = Location.of(tinyland)
    failures.record(
        location, "2026Q3", [f"{location.root}/data/<b>.csv: a slip. Correct it.", r"Another \1."]
    )
    page = front_page(location)
    assert "The scheduled round 2026Q3 failed" in page and r"Another \1." in page
    assert ">data/&lt;b&gt;.csv: a slip. Correct it." in page and str(location.root) not in page


def test_only_a_later_round_of_that_quarter_ends_its_notice(tinyland):
    location, now, hour = Location.of(tinyland), datetime.now(UTC), timedelta(hours=1)
    failures.record(location, "2026Q3", ["A slip."])

    def shown_after(name, created):
        runs = [SimpleNamespace(name=name, created=created)]
        return [notice.lines for notice in failures.notices(location, runs)] == [["A slip."]]

    assert shown_after("2026Q3", now - hour)
    assert shown_after("2026Q2", now + hour) and shown_after("2026Q3/oil", now + hour)
    assert not shown_after("2026Q3", now + hour)


def test_a_job_has_one_notice_and_clears_only_its_own(tinyland):
    location = Location.of(tinyland)
    for job, line in (("2026Q3", "A slip."), ("ingest", "No answer."), ("ingest", "No file.")):
        failures.record(location, job, [line])
    assert "No file." in front_page(location) and "No answer." not in front_page(location)
    failures.clear(location, "ingest")
    assert "No file." not in front_page(location) and "A slip." in front_page(location)
