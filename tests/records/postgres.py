"""A real PostgreSQL of the tests' own, on loopback, in a temporary folder. Missing programs fail a test."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import psycopg

from desk.hosting.ports import LOOPBACK, free_port

AS_ITS_USER = {"user": "postgres", "group": "postgres", "extra_groups": []} if os.geteuid() == 0 else {}
"""PostgreSQL refuses to run as root."""


def program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), key=lambda path: float(path.parts[-3]))
    found = str(debian[-1]) if debian else shutil.which(name)
    assert found, f"PostgreSQL's `{name}` is not installed"
    return found


@dataclass
class Postgres:
    port: int
    password: str
    pid: int = 0

    @property
    def env(self):
        return {"PGHOST": LOOPBACK, "PGPORT": str(self.port), "PGUSER": "postgres", "PGPASSWORD": self.password}

    def url(self, database="postgres"):
        return f"postgresql://postgres:{self.password}@{LOOPBACK}:{self.port}/{database}"

    def new_database(self):
        name = f"test_{secrets.token_hex(4)}"
        self.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def execute(self, *statements):
        """Each is a transaction of its own. Returns the last one's rows."""
        with psycopg.connect(self.url(), autocommit=True) as connection:
            *_, last = map(connection.execute, statements)
            return last.fetchall() if last.description else []

    def run(self, name, *arguments, env=None):
        command = [program(name), *map(str, arguments)]
        done = subprocess.run(command, env=os.environ | self.env | (env or {}), capture_output=True, timeout=60)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def copy_for_standby(self, data):
        """A server that is started in this new folder follows this one."""
        _as_its_user("pg_basebackup", "-D", data, "-R", "-c", "fast", "--no-sync", cwd=data.parent, env=self.env)

    def kill(self):
        """No session can say goodbye. The parent is held meanwhile, and then frees the shared memory as it ends."""
        parent = psutil.Process(self.pid)
        parent.suspend()
        for child in parent.children():
            with suppress(psutil.NoSuchProcess):
                child.kill()
        parent.send_signal(signal.SIGQUIT)
        parent.resume()


def promote(data):
    _as_its_user("pg_ctl", "promote", "-D", data, cwd=data)


@contextmanager
def its_folder():
    """Not under pytest's, which only the user who runs the tests may enter."""
    with tempfile.TemporaryDirectory(prefix="backstop-postgres-") as folder:
        if AS_ITS_USER:
            shutil.chown(folder, "postgres", "postgres")
        yield Path(folder)


@contextmanager
def started(data, password, port=None):
    """It ends as in a crash, with no checkpoint."""
    postgres = Postgres(port or free_port(), password)
    command = [program("postgres"), "-D", data, "-h", LOOPBACK, "-p", str(postgres.port), "-k", "", "-F"]
    with tempfile.TemporaryFile() as log, subprocess.Popen(command, stderr=log, cwd=data, **AS_ITS_USER) as process:
        try:
            postgres.pid, deadline = process.pid, time.monotonic() + 30
            while not _answers(postgres):
                log.seek(0)
                assert process.poll() is None and time.monotonic() < deadline, log.read()
                time.sleep(0.05)
            yield postgres
        finally:
            process.send_signal(signal.SIGQUIT)


@contextmanager
def new_data():
    """A new data folder, and its password."""
    with its_folder() as folder:
        (folder / "password").write_text(password := secrets.token_hex(8))
        (folder / "password").chmod(0o644)
        options = ["-U", "postgres", "--pwfile", "password", "-A", "scram-sha-256", "-E", "UTF8", "--no-locale", "-N"]
        _as_its_user("initdb", "data", *options, cwd=folder)
        yield folder / "data", password


@contextmanager
def new_postgres():
    with new_data() as (data, password), started(data, password) as postgres:
        yield postgres


def _as_its_user(name, *arguments, cwd, env=None):
    command, environment = [program(name), *arguments], os.environ | (env or {})
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, timeout=120, **AS_ITS_USER)
    assert done.returncode == 0, done.stderr


def _answers(postgres):
    try:
        psycopg.connect(postgres.url()).close()
    except psycopg.OperationalError:
        return False
    return True
