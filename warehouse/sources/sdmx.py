"""The SDMX 2.1 services of Eurostat and the ECB, asked for CSV."""

import re
from time import sleep
from urllib.parse import urlencode

from ...messages.errors import InputError, TransientError
from ..readers import DataTable, ReadOptions
from ..readers.files import read_content
from .client import Client, connect, reason
from .settings import SdmxSource

_SERVICES = {
    "eurostat": ("https://ec.europa.eu/eurostat/api/dissemination/sdmx/2.1", "SDMX-CSV"),
    "ecb": ("https://data-api.ecb.europa.eu/service", "csvdata"),
}
_POLL_SECONDS = 5
_POLLS = 120


def fetch_sdmx(source: SdmxSource) -> list[DataTable]:
    """The table that the source's query returns."""
    usual, spelling = _SERVICES[source.provider]
    base = (source.base_url or usual).rstrip("/")
    query = {"format": spelling}
    if source.start:
        query["startPeriod"] = source.start
    if source.vintages:
        query["includeHistory"] = "true"
    key = f"/{source.key}" if source.key.strip(".") else ""
    address = f"{base}/data/{source.dataset}{key}?{urlencode(query)}"
    with connect(source.label, source.deadline) as client:
        body = client.get(address)
        if ticket := re.search(r"queued>.*?<(?:\w+:)?id>\s*([\w-]+)", _markup(body), re.DOTALL):
            body = _collect(client, f"{base.removesuffix('/sdmx/2.1')}/1.0/async", ticket[1], source.label)
    if fault := reason(_markup(body)):
        raise InputError(f"{source.label}: the service refused the query{fault}. Check dataset and key.")
    if _markup(body):
        raise TransientError(f"{source.label}: the service sent a page instead of data. Try again later.")
    if b"\n" not in body.strip():
        raise InputError(f"{source.label}: no observations match. Check dataset, key and start.")
    return list(read_content(body, source.dataset, address, ReadOptions(decimal=".")))


def _collect(client: Client, base: str, ticket: str, label: str) -> bytes:
    """Eurostat queues a large request and gives a ticket, by which to ask until the data are ready."""
    for _ in range(_POLLS):
        states = re.findall(r"status>\s*([A-Z_]+)\s*<", _markup(client.get(f"{base}/status/{ticket}")))
        state = states[-1] if states else "unknown"
        if state == "AVAILABLE":
            return client.get(f"{base}/data/{ticket}")
        if state not in ("SUBMITTED", "PROCESSING"):
            raise TransientError(f"{label}: the queued request ended as {state}. Try again.")
        sleep(_POLL_SECONDS)
    raise TransientError(f"{label}: the request is still queued. Try again later, or narrow the key.")


def _markup(body: bytes) -> str:
    """The start of the body if it is XML or HTML, and otherwise nothing."""
    head = body[:10_000].decode("utf-8-sig", errors="replace").lstrip()
    return head if head.startswith("<") else ""
