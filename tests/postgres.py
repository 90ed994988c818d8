"""A PostgreSQL server with PostGIS of the tests' own, on a free loopback port. `make test` installs the programs."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg2

PASSWORD = "s3cret pa'ss"


class Server:
    def __init__(self, port):
        self.port, self.database = port, "postgres"

    def connect(self, user="postgres"):
        return psycopg2.connect(host="127.0.0.1", port=self.port, user=user, password=PASSWORD, dbname=self.database)

    def sql(self, statement, user="postgres"):
        with closing(self.connect(user)) as connection:
            connection.autocommit = True
            cursor = connection.cursor()
            cursor.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def connection(self, host="127.0.0.1", user="postgres"):
        password = PASSWORD.replace("'", "\\'")
        return f"dbname='{self.database}' host={host} port={self.port} user='{user}' password='{password}'"


@contextmanager
def running_server():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl")) or [shutil.which("pg_ctl")]
    assert found[-1], "PostgreSQL is not installed. Run: make test-system"
    # The server refuses to run as root, and its own user cannot enter pytest's folders.
    owner = {"user": "postgres", "group": "postgres"} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory(prefix="laplace-postgres-") as folder:
        Path(folder, "password").write_text(PASSWORD)
        for path in (folder, f"{folder}/password") if owner else ():
            shutil.chown(path, **owner)

        def control(action, *options):
            command = [found[-1], action, "-s", "-w", "-D", "data", *options]
            environment = {"PATH": os.environ["PATH"], "LC_ALL": "C"}
            subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL, **owner)

        control("initdb", "-o", "-U postgres -A scram-sha-256 --pwfile password -E UTF8 --no-sync")
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            server = Server(probe.getsockname()[1])
        settings = "-c fsync=off -c dynamic_shared_memory_type=mmap -c max_connections=300"
        control("start", "-l", "log", "-o", f"-h 127.0.0.1 -p {server.port} -k {folder} {settings}")
        try:
            server.sql("CREATE DATABASE spatial")
            server.sql(f"CREATE ROLE surveyor LOGIN PASSWORD $${PASSWORD}$$")
            server.database = "spatial"
            server.sql("CREATE EXTENSION postgis")
            yield server
        finally:
            control("stop", "-m", "immediate")
