"""No value of a query in a source's address is stored or shown."""

import logging
import pickle
import tomllib
import traceback

import pytest
from test_fetching_sources import server, source, tables  # noqa: F401

from roundcast.messages.errors import InputError
from roundcast.project.folder import Project
from roundcast.project.texts import StoredTexts
from roundcast.tasks.ingesting import ingest_sources
from roundcast.warehouse.sources.queries import hidden_in_settings

SECRET = "Zq7secretZq7"


@pytest.mark.parametrize(
    "line",
    [
        f'url = "https://host.example/a.csv?UserID={SECRET}"',
        f"url = 'https://host.example/a.csv?{SECRET}'",
        f'url = "https://host.example/my file.csv?$filter=a eq \'b\'&pass={SECRET}"  # "quoted"',
        f'url = "https://host.example/a.csv\\u003Fk=1#{SECRET}"',
        f'url = """\nhttps://host.example/a.csv?a=1&\\\n   k={SECRET}"""',
        f'source = [{{ kind = "url", url = "HTTPS://host.example?mail=a@b&k={SECRET}" }}]',
        f'# url = "https://host.example/a.csv?k={SECRET}"',
        f"# see https://host.example/help or ftp://me:{SECRET}@host.example/a.csv",
        f"# it used to end in &pass={SECRET}",
        f'url = "https://host.example/a.csv?k={SECRET}"  # {SECRET} expires in May',
    ],
)
def test_however_an_address_is_written_its_query_is_gone_and_the_rest_stays(line):
    rest = 'name = "Why? R&D # at https://host.example/about"  # is https://host.example up? Ask a@b\n'
    text = hidden_in_settings(f"{rest}{line}\n")
    assert SECRET not in text and text.startswith(rest) and hidden_in_settings(text) == text
    assert tomllib.loads(text).keys() == tomllib.loads(f"{rest}{line}").keys()


def test_sources_that_differ_only_in_their_query_are_fetched_whole_and_stay_apart(server, tinyland):  # noqa: F811
    server.answer = lambda _, query: (200, f"period,{query['id']}\n2020Q1,1\n")
    with (tinyland / "roundcast.toml").open("a") as settings:
        for name in "ab":
            settings.write(f'[[source]]\nkind = "url"\nurl = "{server.url}/x.csv?id={name}&key={SECRET}"\n')
    project = Project.read(tinyland)
    remote, warehouse = project.settings.source[-2:], project.location.warehouse
    assert ingest_sources(project, remote).ingested.new == 2
    assert [query for _, query in server.asked] == [{"id": name, "key": SECRET} for name in "ab"]
    assert warehouse.deliveries()["source"].nunique() == 2
    assert SECRET not in warehouse.deliveries().to_csv()
    assert SECRET.encode() not in pickle.dumps(project)
    assert Project.of(StoredTexts(project.location, dict(project.files))).settings == project.settings


def test_a_server_that_quotes_the_query_back_gets_it_into_no_error_or_log(server, caplog):  # noqa: F811
    caplog.set_level(logging.DEBUG)
    server.answer = lambda _, query: (403, f"{query['pass']} is not the password of {query['user']}")
    with pytest.raises(InputError, match=r"\*\*\* is not the password of \*\*\*") as caught:
        tables(kind="url", url=f"{server.url}/a?user=jo&pass={SECRET}%21")
    assert SECRET not in caplog.text + "".join(traceback.format_exception_only(caught.value))


def test_an_address_recovered_from_a_run_asks_for_its_query(server):  # noqa: F811
    with pytest.raises(InputError, match="Write the whole address"):
        tables(kind="url", url=f"{server.url}/a?hidden-0123456789")
    assert not server.asked
