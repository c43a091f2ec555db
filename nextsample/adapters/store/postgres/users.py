"""Users and logins, which all nodes share."""

from typing import Any

from nextsample.adapters.store.postgres.client import Client
from nextsample.adapters.store.users import SqlUsers
from nextsample.config.store import Database


class PostgresUsers(SqlUsers):
    def __init__(self, database: Database) -> None:
        self._client = Client(database, may_migrate=True)

    def _run(self, statement: str, *values: Any) -> list[Any]:
        return self._client.fresh_rows(statement.replace("?", "%s"), *values)

    def close(self) -> None:
        self._client.close()
