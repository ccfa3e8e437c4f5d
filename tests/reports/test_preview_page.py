"""``preview --watch`` as a forecaster uses it: the real command, and a real browser."""

import signal
import subprocess
import sys

import httpx
import pytest
from drafting import JUDGMENT, TUNE, drafted, edit, store_round

from roundcast.cli.preview_watch import Watch
from roundcast.deploy.live_page import LivePage
from roundcast.flows.preview import Previewer
from roundcast.forecast.preview import with_unit
from roundcast.project.location import Location


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return drafted(tmp_path_factory.mktemp("watch") / "tinyland")


@pytest.fixture
def watch(folder):
    command = [sys.executable, "-m", "roundcast", "-p", folder, "preview", "2026Q3", "--watch"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder.parent, **pipes) as process:
        yield process
        process.kill()


def test_a_unit_that_the_label_holds_is_not_repeated():
    assert with_unit("Policy rate (in % pa)", "%") == "Policy rate (in % pa)"
    assert with_unit("Remittances", "m") == "Remittances, m"
    assert with_unit("Output gap", "") == "Output gap"


@pytest.mark.slow
def test_the_page_follows_every_save_and_outlives_every_mistake(folder, watch, chromium):
    from playwright.sync_api import expect

    expect.set_options(timeout=30_000)
    page, errors = chromium.new_page(viewport={"width": 1200, "height": 500}), []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(watch.stdout.readline().strip())
    main, fault, causes = page.locator("main"), page.locator("#fault"), page.locator("#table-causes_i")
    expect(main).to_contain_text("Nothing moved")
    expect(page.locator("#chart-paths_pi4 svg")).to_be_visible()
    page.evaluate("scrollTo(0, 300)")

    (folder / "draft").write_text(TUNE.format(4.25))
    (folder / "draft").replace(folder / JUDGMENT)
    expect(causes).to_contain_text("0.75")
    model = (folder / "model.mod").read_text()
    for name, text, message in [
        (JUDGMENT, TUNE.format(4.25)[:25], "not valid TOML"),
        (JUDGMENT, TUNE.format(4.25).replace('"i"', '"<img src=x>"'), "no variable '<img src=x>'"),
        ("model.mod", model.replace("0.7*y_gap(-1)", "7*y_gap(-1)"), "stable"),
        ("model.mod", '@#include "parts/all.mod"', "parts/all.mod"),
    ]:
        (folder / JUDGMENT).write_text(TUNE.format(4.25))
        (folder / name).write_text(text)
        expect(fault).to_contain_text(message)
        expect(page.locator(".old #table-causes_i")).to_contain_text("0.75")
    (folder / "parts").mkdir()
    (folder / "parts" / "all.mod").write_text(model)
    expect(fault).to_have_count(0)
    edit(folder, "parts/all.mod", "i_pi = 1.5", "i_pi = 2")
    expect(causes).to_contain_text("i_pi 1.5 to 2")
    edit(folder, "judgment/standing.toml", "", '[[tune]]\nshock = "e_y"\nvalues = [1.0]')
    expect(causes).to_contain_text("e_y (standing.toml, tune 1)")
    assert page.evaluate("scrollY") == 300

    expect(page.locator("header")).to_contain_text(store_round(folder))  # so the watch holds no lock
    expect(main).to_contain_text("Nothing moved")
    (folder / JUDGMENT).unlink()
    expect(causes).to_contain_text("i (was 2026Q3.toml, tune 1)")

    watch.send_signal(signal.SIGINT)
    assert (watch.wait(30), "Traceback" in watch.stderr.read(), errors) == (0, False, [])
    expect(page.locator("#ended")).to_be_visible()


def test_a_fault_of_our_own_shows_on_the_page(folder, monkeypatch):
    monkeypatch.setattr("roundcast.flows.preview.round_cutoff", lambda *_: 1 / 0)
    assert "ZeroDivisionError" in Watch(Previewer(Location.of(folder), "2026Q3")).refresh()


def test_the_page_is_given_only_to_its_own_address():
    with LivePage() as server, httpx.Client(trust_env=False) as http:
        server.show("a forecast")
        assert (server.server_address[0], http.get(server.address).text) == ("127.0.0.1", "a forecast")
        guessed = http.get(server.address.removesuffix(server.secret))
        rebound = http.get(server.address, headers={"Host": "elsewhere.example"})
    assert (guessed.status_code, rebound.status_code) == (404, 403)
    assert "a forecast" not in guessed.text + rebound.text
