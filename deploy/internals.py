"""All that Roundcast needs from inside Prefect's server, which Prefect may change in any release."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from prefect.server.database import provide_database_interface
from prefect.server.database.configurations import AioSqliteConfiguration
from prefect.server.database.dependencies import set_database_config, set_query_components
from prefect.server.database.query_components import AioSqliteQueryComponents, AsyncPostgresQueryComponents


def application(temporary: bool) -> Any:
    from prefect.server.api.server import create_app  # seconds of imports, of no use for the database alone

    return create_app(ephemeral=temporary)


def open_database(url: str) -> Any:
    """Prefect's interface to the database that every server in this process will use."""
    sqlite = url.startswith("sqlite")
    set_database_config(_OneWriterAtATime(url) if sqlite else None)
    set_query_components(
        _each_edge_once(AioSqliteQueryComponents if sqlite else AsyncPostgresQueryComponents)
    )
    return provide_database_interface()


def _each_edge_once(queries: Any) -> Any:
    """Prefect repeats an edge for each input of its source. Its UI counts them all, and above 500 draws none."""

    class Queries(queries):
        async def flow_run_graph_v2(self, *args: Any, **kwargs: Any) -> Any:
            graph = await super().flow_run_graph_v2(*args, **kwargs)
            for _, node in graph.nodes:
                for edges in (node.parents, node.children):
                    edges[:] = {edge.id: edge for edge in edges}.values()
            return graph

    return Queries()


class _OneWriterAtATime(AioSqliteConfiguration):
    """Take SQLite's write lock before reading. Prefect reads first, and SQLite then refuses to wait for the lock.

    Writers queue here, since SQLite keeps no order and each that waited there would hold one of 15 connections.
    """

    def __init__(self, url: str) -> None:
        super().__init__(connection_url=url)
        self._turn = asyncio.Lock()
        self._writer: object = None

    @asynccontextmanager
    async def begin_transaction(self, session: Any, with_for_update: bool = False) -> AsyncIterator[Any]:
        if self._writer is asyncio.current_task():
            raise RuntimeError("A transaction inside another would wait for it for ever.")
        async with self._turn:
            self._writer = asyncio.current_task()
            try:
                async with super().begin_transaction(session, with_for_update=True) as transaction:
                    yield transaction
            finally:
                self._writer = None
