"""Sources against a loopback server that answers as each service's documentation describes."""

import json
import logging
import socket
import threading
import traceback
from contextlib import suppress
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest
from filelock import FileLock
from pydantic import TypeAdapter, ValidationError

from roundcast.messages.errors import InputError, TransientError
from roundcast.project.folder import Project
from roundcast.tasks.ingesting import ingest_sources
from roundcast.validation import limits
from roundcast.warehouse.sources import Source, client, fetch, fetching, fred, sdmx

KEY = "abcdef0123456789abcdef0123456789"
CSV = "period,a,b\n2020Q1,1,2\n"
SDMX = (
    "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE\nESTAT:X(1.0),03/06/25 11:00:00,M,AT,2025-01,2.4\n"
)


def source(**settings):
    return TypeAdapter(Source).validate_python(settings)


def tables(root=None, **settings):
    return list(fetch(source(**settings), root))


@pytest.fixture
def server(monkeypatch):
    """Set ``answer`` to a function of path and query, or to a list of replies: (status, body, headers)."""
    state = SimpleNamespace(answer=None, asked=[], waits=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            request = urlsplit(self.path).path, dict(parse_qsl(urlsplit(self.path).query))
            state.asked.append(request)
            status, body, *extra = state.answer(*request) if callable(state.answer) else state.answer.pop(0)
            self.send_response(status)
            for name, value in ({"Content-Length": len(body.encode())} | dict(*extra)).items():
                if value is not None:
                    self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("FRED_API_KEY", KEY)
    monkeypatch.setattr(client, "sleep", state.waits.append)
    monkeypatch.setattr(sdmx, "sleep", state.waits.append)
    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        state.url = f"http://127.0.0.1:{http.server_port}"
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield state
        http.shutdown()


def fred_service(history, page=2):
    """``history`` has rows of period, value, first day and last day."""
    dates = sorted({row[2] for row in history})

    def answer(path, query):
        if query["api_key"] != KEY or query["series_id"] != "GDP":
            return 400, json.dumps(
                {"error_code": 400, "error_message": "Bad Request. The series does not exist."}
            )
        if path == "/series":
            return 200, json.dumps({"seriess": [{"id": "GDP", "frequency_short": "Q"}]})
        start, end = (query.get(name, "2090-01-01") for name in ("realtime_start", "realtime_end"))
        if path == "/series/vintagedates":
            field, items = "vintage_dates", dates
        elif sum(start <= day <= end for day in dates) > 2000:
            return 400, json.dumps({"error_message": "Too many vintage dates."})
        else:
            field = "observations"
            items = [
                {"date": period, "value": value, "realtime_start": max(a, start), "realtime_end": min(b, end)}
                for period, value, a, b in history
                if a <= end and b >= start
            ]
        return 200, json.dumps({"count": len(items), field: items[int(query["offset"]) :][:page]})

    return answer


def test_a_pattern_reads_every_match_and_series_selects(tmp_path):
    (tmp_path / "1.csv").write_text(CSV)
    (tmp_path / "2.csv").write_text("period;c\n2020Q1;1.234\n")
    fetched = tables(tmp_path, path="*.csv", series=["b", "c"], decimal=",")
    assert [list(table.observations["value"]) for table in fetched] == [[2], [1234]]
    with pytest.raises(InputError, match=r"no series 'B'\. Did you mean 'b'"):
        tables(tmp_path, path="1.csv", series=["B"])
    with pytest.raises(InputError, match="matches"):
        tables(tmp_path, path="*.xlsx")


def test_a_folder_skips_what_is_not_data_and_waits_for_a_growing_file(tmp_path, monkeypatch):
    monkeypatch.setattr(fetching.time, "sleep", lambda _: None)
    monkeypatch.setattr(fetching, "_SETTLE_SECONDS", 600)
    assert tables(tmp_path, kind="folder", path=".") == []
    (tmp_path / "in").mkdir()
    for name in ["in/a.csv", "~$a.xlsx", "b.csv.part", "README.txt", ".c.csv"]:
        (tmp_path / name).write_text(CSV)
    assert [table.origin for table in tables(tmp_path, kind="folder", path=".")] == [
        str(tmp_path / "in/a.csv")
    ]
    monkeypatch.setattr(fetching.time, "sleep", lambda _: (tmp_path / "in/a.csv").write_text(CSV * 2))
    with pytest.raises(TransientError, match="still being written"):
        tables(tmp_path, kind="folder", path=".")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"kind": "ftp"}, "kind must be"),
        ({"kind": "fred"}, "series"),
        ({"path": "a", "encoding": "klingon"}, "not an encoding"),
        ({"kind": "url", "url": "data.csv"}, "starts with https"),
        ({"kind": "url", "url": f"http://127.0.0.1/a?api_key={KEY}"}, "keep secrets out"),
        ({"kind": "url", "url": "http://127.0.0.1/{key}"}, "go together"),
        ({"kind": "sdmx", "provider": "eurostat", "dataset": "x", "vintages": True}, "only the latest"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(ValidationError, match=message):
        source(**settings)


def test_a_download_follows_redirects_and_waits_as_asked(server):
    server.answer = [
        (429, "", {"Retry-After": "7"}),
        (503, "", {"Retry-After": "Wed, 21 Oct 2015 07:28:00 GMT"}),
        (429, ""),
        (302, "", {"Location": "/moved"}),
        (200, CSV),
    ]
    (table,) = tables(kind="url", url=f"{server.url}/a.csv")
    assert list(table.observations["value"]) == [1, 2]
    assert server.waits == [7, 0, 20]


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        ((200, CSV, {"Content-Length": 999}), TransientError),
        ((200, CSV[:-1], {"Content-Length": None}), TransientError),
        ((200, "ff\r\n" + CSV, {"Content-Length": None, "Transfer-Encoding": "chunked"}), TransientError),
        ((200, CSV, {"Content-Length": limits.FILE_BYTES + 1}), InputError),
        ((200, "<html>Sign in</html>"), InputError),
        ((200, ""), InputError),
        ((429, ""), TransientError),
        ((429, "", {"Retry-After": "3600"}), TransientError),
        ((500, f"no such key {KEY}"), TransientError),
        ((403, f"no such key {KEY}"), InputError),
        ((404, ""), InputError),
        ((302, "", {"Location": f"/again?k={KEY}"}), InputError),
    ],
)
def test_a_failed_download_yields_nothing_and_hides_the_key(server, caplog, reply, error):
    caplog.set_level(logging.DEBUG)
    server.answer = lambda *_: reply
    with pytest.raises(error) as caught:
        next(fetch(source(kind="url", url=server.url + "/a?k={key}", key_env="FRED_API_KEY"), None))
    assert server.asked[0][1] == {"k": KEY}
    assert "k=***" in caplog.text
    assert KEY not in caplog.text + "".join(traceback.format_exception(caught.value))
    assert caught.value.__context__ is None


def test_fred_gives_todays_values_over_several_pages(server):
    values = {"2020-01-01": "1.012", "2020-04-01": ".", "2020-07-01": "987"}
    server.answer = fred_service([(day, value, "2021-01-01", "9999-12-31") for day, value in values.items()])
    (table,) = tables(kind="fred", series=["GDP"], base_url=server.url)
    observations = table.observations.dropna(subset="value")
    assert dict(zip(observations["period"], observations["value"], strict=True)) == {
        "2020Q1": 1.012,
        "2020Q3": 987,
    }
    assert observations["vintage"].isna().all()
    assert KEY not in table.origin


def test_alfred_windows_are_stitched_without_false_vintages(server):
    days = [str(date(2001, 1, 1) + timedelta(n)) for n in range(2100)]
    history = [("2000-01-01", "5", days[0], "9999-12-31"), ("2000-07-01", "6", days[1], days[2050])]
    history += [("2000-04-01", str(n), day, day) for n, day in enumerate(days)]
    server.answer = fred_service(history, page=900)
    (table,) = tables(kind="fred", series=["GDP"], vintages=True, base_url=server.url)
    by_period = dict(list(table.observations.groupby("period")))
    assert list(by_period["2000Q1"]["vintage"]) == [pd.Timestamp(days[0])]
    assert list(by_period["2000Q2"]["value"].dropna()) == list(range(2100))
    assert list(by_period["2000Q3"]["vintage"]) == [pd.Timestamp(days[1]), pd.Timestamp(days[2051])]
    assert list(by_period["2000Q3"]["value"].isna()) == [False, True]


def test_fred_failures_come_before_any_table(server, monkeypatch):
    settings = {"kind": "fred", "series": ["GDP", "GPD"], "base_url": server.url}
    history = [("2020-01-01", "1", "2021-01-01", "9999-12-31")]
    for answer, error, message in [
        (fred_service(history), InputError, r"FRED GPD.*does not exist"),
        (fred_service([]), InputError, "no observations"),
        (fred_service(history, page=0), TransientError, "between pages"),
        (lambda *_: (200, '{"seriess": [{'), TransientError, "not what FRED sends"),
    ]:
        server.answer = answer
        with pytest.raises(error, match=message):
            next(fetch(source(**settings), None))
    monkeypatch.delenv("FRED_API_KEY")
    with pytest.raises(InputError, match="FRED_API_KEY"):
        fred.fetch_fred(source(**settings))


def test_a_series_that_alfred_lacks_gives_todays_values_and_says_so(server, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("roundcast"), "propagate", True)
    usual = fred_service([("2020-01-01", "1", "2021-01-01", "9999-12-31")])
    lacking = (
        400,
        '{"error_message": "Bad Request.  The series does not exist in ALFRED but may exist in FRED."}',
    )
    server.answer = lambda path, query: lacking if "realtime_start" in query else usual(path, query)
    (table,) = tables(kind="fred", series=["GDP"], vintages=True, base_url=server.url)
    assert table.observations["value"].tolist() == [1] and table.observations["vintage"].isna().all()
    assert table.rolling and "ALFRED keeps no history" in caplog.text


def test_of_two_alfred_updates_on_one_day_the_last_stands(server):
    day = "2021-01-05"
    server.answer = fred_service([("2020-01-01", "2", day, "9999-12-31"), ("2020-01-01", "1", day, day)])
    (table,) = tables(kind="fred", series=["GDP"], vintages=True, base_url=server.url)
    assert table.observations["value"].tolist() == [2]


def test_fred_is_asked_no_more_than_120_times_in_any_minute(server, monkeypatch):
    clock, times = [0.0], []
    monkeypatch.setattr(fred, "monotonic", lambda: clock[0])
    monkeypatch.setattr(fred, "sleep", lambda seconds: clock.__setitem__(0, clock[0] + seconds))
    usual = fred_service([(f"{1900 + n}-01-01", "1", "2021-01-01", "9999-12-31") for n in range(70)], page=1)
    server.answer = lambda *request: times.append(clock[0]) or usual(*request)
    for _ in range(2):
        tables(kind="fred", series=["GDP"], base_url=server.url)
    assert times == [0] * 120 + [60] * 22


def test_a_service_s_second_update_of_a_day_and_its_rolling_window_are_taken(server, tinyland):
    project = Project.read(tinyland)
    fed = source(kind="fred", series=["GDP"], base_url=server.url)
    eurostat = source(kind="sdmx", provider="eurostat", dataset="x", base_url=server.url)
    for days, value, table in (
        (("01", "04"), "1", SDMX),
        (("04", "07"), "2", SDMX.replace("11:00", "23:00")),
    ):
        usual = fred_service([(f"2020-{month}-01", value, "2021-01-01", "9999-12-31") for month in days])
        reply = 200, table.replace("2.4", value)
        server.answer = lambda path, query, u=usual, r=reply: r if "data" in path else u(path, query)
        assert ingest_sources(project, [fed, eurostat]).unreached == {}
    assert project.location.warehouse.read(None, None).observations["value"].tolist() == [1, 2, 2, 2]


@pytest.mark.parametrize("opening", [b"HTTP/1.1 200 OK\r\nX-Slow: ", b"HTTP/1.1 200 OK\r\n\r\n"])
def test_a_trickle_of_headers_or_body_meets_the_deadline_and_holds_no_lock(tinyland, monkeypatch, opening):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    project, over, free = Project.read(tinyland), threading.Event(), []

    def trickle():
        with listener.accept()[0] as connection, suppress(OSError):
            with FileLock(f"{project.location.warehouse.path}.ingest.lock", blocking=False):
                free.append(True)
            connection.sendall(opening)
            while not over.wait(0.02):
                connection.sendall(b"1")

    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=trickle, daemon=True)).start()
        slow = source(kind="url", url=f"http://127.0.0.1:{listener.getsockname()[1]}/a.csv", deadline=0.5)
        [fault] = ingest_sources(project, [slow]).unreached.values()
        over.set()
        thread.join()
    assert "took more than 0.5 seconds" in str(fault) and free == [True]


@pytest.mark.parametrize(
    ("code", "labels", "periods"),
    [
        ("W", ["2020-W53", "2021-W01", "2024-W05"], ["2021-01-03", "2021-01-10", "2024-02-04"]),
        ("W", ["2024-W13"], ["2024-03-31"]),
        ("S", ["2023-S2", "2024-S1"], ["2023Q4", "2024Q2"]),
    ],
)
def test_sdmx_weeks_and_half_years_are_dated_by_their_ends(server, code, labels, periods):
    rows = "".join(f"X.{code},{code},{label},1\n" for label in labels)
    server.answer = [(200, f"KEY,FREQ,TIME_PERIOD,OBS_VALUE\n{rows}")]
    (table,) = tables(kind="sdmx", provider="ecb", dataset="X", base_url=server.url)
    assert table.observations["period"].tolist() == periods


QUEUED = (
    "<e:Envelope><ns0:syncResponse><queued><id>98-ab</id><status>SUBMITTED</status></queued></e:Envelope>"
)


def status(state):
    return 200, f"<ns0:asyncResponse><ns1:status><ns1:key>98-ab</ns1:key><ns1:status>{state}</ns1:status>"


def test_a_queued_eurostat_request_is_collected(server):
    server.answer = [(200, QUEUED), status("PROCESSING"), status("AVAILABLE"), (200, SDMX)]
    base = f"{server.url}/sdmx/2.1"
    (table,) = tables(
        kind="sdmx", provider="eurostat", dataset="x", key="M.AT+DE", start="2025", base_url=base
    )
    assert table.observations.iloc[0].tolist() == ["M.AT", "2025-01", pd.Timestamp("2025-06-03"), 2.4]
    assert server.asked[0] == ("/sdmx/2.1/data/x/M.AT+DE", {"format": "SDMX-CSV", "startPeriod": "2025"})
    assert [path for path, _ in server.asked[2:]] == ["/1.0/async/status/98-ab", "/1.0/async/data/98-ab"]


def test_the_ecb_is_asked_for_its_history(server):
    server.answer = [(200, "KEY,FREQ,TIME_PERIOD,OBS_VALUE,VALID_FROM\nX.A,A,2020,1,2021-02-01T09:00:00Z\n")]
    (table,) = tables(kind="sdmx", provider="ecb", dataset="X", key="A", vintages=True, base_url=server.url)
    assert server.asked == [("/data/X/A", {"format": "csvdata", "includeHistory": "true"})]
    assert table.observations.iloc[0].tolist() == ["X.A", "2020", pd.Timestamp("2021-02-01"), 1]


@pytest.mark.parametrize(
    ("replies", "error", "message"),
    [
        ([(413, "<S:Fault><faultstring>EXTRACTION_TOO_BIG</faultstring></S:Fault>")], InputError, "TOO_BIG"),
        ([(200, "<S:Fault><faultstring>NO_RESULTS</faultstring></S:Fault>")], InputError, "NO_RESULTS"),
        ([(404, "No results found.")], InputError, "No results"),
        ([(200, SDMX.splitlines()[0] + "\n")], InputError, "no observations"),
        ([(200, "<html>Maintenance</html>")], TransientError, "page instead of data"),
        ([(200, QUEUED), status("EXPIRED")], TransientError, "EXPIRED"),
        ([(200, QUEUED)] + [status("PROCESSING")] * 120, TransientError, "still queued"),
    ],
)
def test_sdmx_failures_say_whether_to_try_again(server, replies, error, message):
    server.answer = list(replies)
    with pytest.raises(error, match=message):
        tables(kind="sdmx", provider="eurostat", dataset="x", base_url=server.url)
