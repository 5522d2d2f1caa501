"""A Citus coordinator and its workers, each on a free port of the loopback address."""

import socket
from contextlib import ExitStack
from typing import Any, Self

from cluster import SUPERUSER, Cluster, Sandbox
from database import SETTINGS, Database

HOST = "127.0.0.1"
CITUS_SETTINGS: dict[str, object] = {
    "shared_preload_libraries": "citus",
    "citus.enable_statistics_collection": "off",
    "citus.local_hostname": HOST,
    "citus.node_conninfo": "sslmode=disable",
    "citus.shard_count": 4,
    "max_prepared_transactions": 50,
    "temp_file_limit": "2GB",
    "wal_level": "logical",
    "wal_retrieve_retry_interval": "100ms",
}

# Citus splits shards with its own output plugin, which recent releases of PostgreSQL must allow.
ALLOW_SPLITS = r"""
    SELECT 'ALTER SYSTEM SET output_plugin_libraries = pgoutput, citus'
    FROM pg_settings WHERE name = 'output_plugin_libraries' \gexec
    SELECT pg_reload_conf()"""


def is_installed(sandbox: Sandbox) -> bool:
    return (sandbox.sharedir / "extension/citus.control").is_file()


class Node(Cluster):
    """A server with Citus, which keeps its port when it restarts."""

    def __init__(self, sandbox: Sandbox) -> None:
        super().__init__(sandbox)
        with socket.socket() as probe:
            probe.bind((HOST, 0))
            self.port = probe.getsockname()[1]
        self.settings |= SETTINGS | CITUS_SETTINGS | {"listen_addresses": HOST, "port": self.port}

    def conninfo(self, dbname: str = "postgres", user: str = SUPERUSER) -> str:
        return f"{super().conninfo(dbname, user)} port={self.port}"

    def environment(self) -> dict[str, str]:
        return super().environment() | {"PGPORT": str(self.port)}


class Citus:
    """A running cluster. Only the coordinator is told to install array_ext."""

    def __init__(self, sandbox: Sandbox) -> None:
        self.sandbox = sandbox
        self.workers: list[Node] = []

    def __enter__(self) -> Self:
        with ExitStack() as self._stack:
            self.coordinator = self._start()
            self.coordinator.psql(
                f"SELECT citus_set_coordinator_host('{HOST}', {self.coordinator.port})"
            )
            self.add_worker()
            self.add_worker()
            self.coordinator.psql("CREATE EXTENSION array_ext")
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def nodes(self) -> list[Node]:
        return [self.coordinator, *self.workers]

    def _start(self) -> Node:
        node = self._stack.enter_context(Node(self.sandbox))
        node.initdb()
        node.start()
        node.psql(f"CREATE EXTENSION citus; {ALLOW_SPLITS}")
        return node

    def add_worker(self) -> Node:
        worker = self._start()
        self.coordinator.psql(f"SELECT citus_add_node('{HOST}', {worker.port})")
        self.workers.append(worker)
        return worker

    def on_each_node(self, sql: str) -> list[list[tuple[Any, ...]]]:
        """The rows of a query that runs on each server by itself, the coordinator first."""
        results = []
        for node in self.nodes:
            with Database(node, "postgres") as db:
                db.run("SET citus.override_table_visibility = off")
                db.run("SET citus.show_shards_for_app_name_prefixes = '*'")
                results.append(db.all(sql))
        return results

    def forget(self, worker: Node) -> None:
        """Removes a worker that has no shards left but those of reference tables."""
        self.coordinator.psql(f"SELECT citus_remove_node('{HOST}', {worker.port})")
        self.workers.remove(worker)
        worker.stop("immediate")
