"""docker-compose.yml with no Docker: against its schema, and with its commands run as plain processes."""

import json
import os
import re
import subprocess
import sys
import tomllib
from contextlib import ExitStack, closing

import httpx
import psycopg
import pytest
import yaml

from desk.hosting.connection import RETENTION
from desk.hosting.embedded import SETTINGS
from desk.hosting.ports import LOOPBACK, free_port
from records.access import Access, Holder
from records.store import Records
from tests.desk.hosting.support import samples
from tests.records.postgres import AS_ITS_USER, its_folder, new_postgres, program, started
from tests.support import ROOT
from workflows.encryption import ENCRYPTED
from workflows.protocol import SEARCH_ATTRIBUTES

COMPOSE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]
PATH = f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"


def make_env(folder):
    return subprocess.run([ROOT / "deploy" / "make-env.sh"], cwd=folder, capture_output=True).returncode


def mounted(service):
    """The file of ours that a service is given."""
    (source,) = [volume.partition(":")[0] for volume in SERVICES[service]["volumes"] if volume.startswith("./")]
    return ROOT / source


def test_the_file_fits_the_compose_schema_and_one_with_a_misspelt_key_does_not(tmp_path):
    (tmp_path / "wrong.yml").write_text(COMPOSE.read_text().replace("stop_grace_period", "stop_grace"))
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "compose-spec", "-o", "json"]
    report = json.loads(subprocess.run([*command, COMPOSE, tmp_path / "wrong.yml"], capture_output=True).stdout)
    assert ({error["filename"] for error in report["errors"]}, report["parse_errors"]) == (
        {f"{tmp_path}/wrong.yml"},
        [],
    )


def test_ports_are_on_loopback_services_are_checked_and_no_password_is_built_in():
    for name, service in SERVICES.items():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ())), name
        assert ("healthcheck" in service) == ("restart" in service) != ("entrypoint" in service), name
        for setting, value in service["environment"].items():
            assert not re.search("PASSWORD|PWD", setting) or re.fullmatch(r"\$\{\w+:\?.+}", value), setting
        for other, need in service.get("depends_on", {}).items():
            assert ("healthcheck" in SERVICES[other]) == (need["condition"] == "service_healthy"), name
        assert "volumes" not in service or mounted(name).is_file()


def test_the_mail_settings_are_passed_on():
    for service in ("worker", "web"):
        for name in ("BACKSTOP_SMTP_URL", "BACKSTOP_MAIL_FROM"):
            assert SERVICES[service]["environment"][name] == f"${{{name}:-}}"


def test_the_cluster_has_the_embedded_server_s_settings():
    settings = {
        name: json.dumps(rule["value"]) for name, (rule,) in yaml.safe_load(mounted("temporal").read_text()).items()
    }
    assert settings == SETTINGS
    assert SERVICES["temporal-namespace"]["environment"]["RETENTION"] == f"{RETENTION.days * 24}h"
    assert subprocess.run(["sh", "-n", mounted("temporal-schema")]).returncode == 0


def test_the_image_is_given_every_package_and_nothing_else_and_does_not_run_as_root():
    dockerfile, project = (ROOT / "Dockerfile").read_text(), tomllib.loads((ROOT / "pyproject.toml").read_text())
    copied = {name for line in re.findall(r"^COPY (\w.*) \S+$", dockerfile, re.M) for name in line.split()}
    assert copied == set(re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.M))
    assert copied > set(project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"])
    assert all((ROOT / name).exists() for name in copied) and re.search(r"^USER [1-9]", dockerfile, re.M)


def test_the_passwords_are_private_and_never_replaced(tmp_path):
    assert make_env(tmp_path) == 0
    first = (tmp_path / ".env").read_text()
    assert (make_env(tmp_path), (tmp_path / ".env").read_text()) == (2, first)
    assert (tmp_path / ".env").stat().st_mode & 0o777 == 0o600
    assert set(re.findall(r"\$\{(\w+):\?", COMPOSE.read_text())) == set(
        re.findall(r"^(\w+)=[0-9a-f]{48}$", first, re.M)
    )


class Stack:
    """Each service's settings and command from the file, with its addresses moved to loopback."""

    def __init__(self, folder, postgres, server):
        assert make_env(folder) == 0
        self.folder, self.ports = folder, {"worker": free_port(), "web": free_port()}
        self.secrets = dict(line.split("=", 1) for line in (folder / ".env").read_text().splitlines())
        self.moved = {"postgres:5432": f"{LOOPBACK}:{postgres.port}", "temporal:7233": server.address}

    def filled(self, service, text):
        text = re.sub(r"\$\{(\w+):-(.*?)}", lambda match: self.secrets.get(match[1], match[2]), text)
        text = re.sub(r"\$\{(\w+):\?.*?}", lambda match: self.secrets[match[1]], text)
        moved = self.moved | {"0.0.0.0": LOOPBACK, "8000": str(self.ports.get(service, 8000))}
        return re.sub("|".join(map(re.escape, moved)), lambda match: moved[match[0]], text)

    def env(self, service):
        own = {name: self.filled(service, value) for name, value in SERVICES[service]["environment"].items()}
        return {"PATH": PATH, "HOME": str(self.folder), "PYTHONUNBUFFERED": "1"} | own

    def start(self, service):
        command = [self.filled(service, word) for word in SERVICES[service]["command"]]
        return subprocess.Popen(command, env=self.env(service), cwd=self.folder, stdout=subprocess.PIPE, text=True)

    def run(self, service, *command):
        """As `docker compose exec`."""
        done = subprocess.run(
            command, env=self.env(service), cwd=self.folder, capture_output=True, text=True, timeout=90
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def is_healthy(self, service):
        _, *command = (self.filled(service, word) for word in SERVICES[service]["healthcheck"]["test"])
        return subprocess.run(command, env=self.env(service), capture_output=True).returncode == 0

    def url(self, port, role, database):
        password = self.secrets["RECORDS_DB_PASSWORD" if role == "backstop" else "TEMPORAL_DB_PASSWORD"]
        return f"postgresql://{role}:{password}@{LOOPBACK}:{port}/{database}"


def set_up_databases(stack, postgres):
    postgres.run("psql", "-v", "ON_ERROR_STOP=1", "-f", mounted("postgres"), env=stack.env("postgres"))
    with psycopg.connect(stack.url(postgres.port, "temporal", "temporal_visibility")) as connection:
        connection.execute("CREATE EXTENSION btree_gin")  # as Temporal's schema does
    for role, database in (("temporal", "backstop"), ("backstop", "temporal")):
        with pytest.raises(psycopg.OperationalError, match="permission denied"):
            psycopg.connect(stack.url(postgres.port, role, database))


def set_up_namespace(stack):
    service = "temporal-namespace"
    for _ in range(2):
        stack.run(service, SERVICES[service]["entrypoint"][0], mounted(service))
    described = json.loads(
        stack.run(service, "temporal", "operator", "namespace", "describe", "-n", "backstop", "-o", "json")
    )
    assert described["config"]["workflowExecutionRetentionTtl"] == f"{RETENTION.total_seconds():.0f}s"
    listed = stack.run(service, "temporal", "operator", "search-attribute", "list")
    assert all(key.name in listed for key in SEARCH_ATTRIBUTES)


def journal_in_a_base_backup(stack, postgres, fund):
    with its_folder() as folder:
        (folder / "base.tar").write_bytes(postgres.run("pg_basebackup", "-D", "-", "-Ft", "-X", "fetch", "-c", "fast"))
        unpack = f"mkdir -m 700 data && tar -xf base.tar -C data && {program('pg_verifybackup')} data"
        subprocess.run(["sh", "-c", unpack], cwd=folder, check=True, **AS_ITS_USER)
        with (
            started(folder / "data", postgres.password) as restored,
            closing(Records(stack.url(restored.port, "backstop", "backstop"))) as records,
        ):
            return records.journal(fund)


@pytest.mark.postgres
def test_the_services_run_with_the_file_s_settings_and_stop_gracefully(server, tmp_path):
    with new_postgres() as postgres, ExitStack() as ending:
        stack = Stack(tmp_path, postgres, server)
        set_up_databases(stack, postgres)
        set_up_namespace(stack)
        assert not stack.is_healthy("worker")
        processes = {service: ending.enter_context(stack.start(service)) for service in stack.ports}
        for process in processes.values():
            ending.callback(process.kill)
            assert process.stdout.readline()
        assert stack.is_healthy("worker") and stack.is_healthy("web")

        members = ROOT / "examples" / "published" / "members.csv"
        stack.run("web", "backstop", "fund", "open", members, "--fund", "main", "--by", "operator-1")
        records = ending.enter_context(closing(Records(stack.url(postgres.port, "backstop", "backstop"))))
        headers = {"Authorization": f"Bearer {Access(records.engine).issue(Holder(name='risk', role='system'))[1]}"}
        web, worker = (f"http://{LOOPBACK}:{stack.ports[service]}" for service in ("web", "worker"))
        http = ending.enter_context(httpx.Client(trust_env=False, timeout=30))
        assert http.post(f"{web}/api/funds/main/defaults", json={"member": "D"}, headers=headers).is_success
        for scraped in (http.get(f"{web}/metrics", headers=headers), http.get(f"{worker}/metrics")):
            assert samples(scraped.text).items() >= {"waiting_approvals main": 1, "failing_workflow_tasks": 0}.items()
        assert journal_in_a_base_backup(stack, postgres, "main") == records.journal("main") != []

        for process in processes.values():
            process.terminate()
        assert [process.wait(30) for process in processes.values()] == [0, 0]
        assert [ENCRYPTED in history for _, history in records.archive.histories("main")] == [True, True]
