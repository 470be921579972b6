"""How soon each silent stop shows, at Backstop's real intervals, and whether the cure that it names works.

    python -m benchmarks.stops [--stops STOP ...] [--release COMMIT]

Method. Each stop gets a new Temporal server, PostgreSQL, worker and web service, with encryption on, and a fund with
two payments. The clock starts when the stop is in place. `/healthz`, the metrics and the desk's banner are then asked
four times a second for its true cause. `backstop status` is asked once they have it, since it would tell them sooner.
After the cure, every sign must clear, every payment must be booked once, and the audit must verify.

It uses only commands, HTTP and SQL, so `--release` can run an earlier release's code through the same stops.
"""

import argparse
import asyncio
import json
import re
import subprocess
import sys
import tempfile
import time
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import httpx
from temporalio.client import Client

from benchmarks.cluster import Cluster
from benchmarks.common import BACKSTOP, ROOT, missed, report, unpack_release
from benchmarks.databases import NAME, Postgres
from benchmarks.disturbing.holding import freeze_in_a_step, holding
from desk.hosting.ports import LOOPBACK
from tests.desk.hosting.faults import edit_document, edit_state
from tests.stops import full_disk, pause_activity
from workflows.encryption import KEYS, new_key

PROMISE, CURE_SECONDS = 15, 60
FUND, OWN = "main", "main/fund"
PULSE = f"/funds/{FUND}/pulse"
STOPS = {}


class Stage:
    """A fund on a cluster, as its operator meets it."""

    def __init__(self, cluster, http):
        self.cluster, self.database, self.http, self.sent = cluster, cluster.database, http, []

    async def command(self, *arguments):
        command, environment = [BACKSTOP, *map(str, arguments)], self.cluster.environment
        return await asyncio.to_thread(subprocess.run, command, env=environment, capture_output=True, text=True)

    async def open(self):
        (await self.command("fund", "open", ROOT / "examples/published/members.csv")).check_returncode()
        token = json.loads((await self.command("token", "issue", "operator", "--role", "operator", "--json")).stdout)
        self.bearer = {"Authorization": f"Bearer {token['token']}"}
        await self.pay()
        await self.http.post("/login", data={"token": token["token"]})
        await asyncio.sleep(1)  # a task that is in a worker's hands at a backup would wait ten seconds after a restore
        await asyncio.to_thread(self.cluster.back_up_temporal)
        await asyncio.to_thread(self.database.back_up)
        await self.pay()

    def pay(self):
        """One dollar, sent under one key until it is booked."""

        async def insist(key):
            headers = self.bearer | {"Idempotency-Key": key}
            payment = {"kind": "record-payment", "member": "A", "amount": "1.00"}
            while True:
                with suppress(httpx.TransportError):
                    answer = await self.http.post(f"/api/funds/{FUND}/instructions", json=payment, headers=headers)
                    if answer.status_code == 200:
                        return
                await asyncio.sleep(2)

        self.sent.append(asyncio.create_task(insist(f"wire-{len(self.sent)}")))
        return self.sent[-1]

    async def text(self, path, headers=None):
        with suppress(httpx.TransportError):
            return (await self.http.get(path, headers=headers)).text
        return ""

    async def seconds_to_show(self, trouble, words):
        """For each sign. One that has not shown the cause after twice the promise is left out."""
        began, shown = time.monotonic(), {}

        async def watch(sign, path, wanted, headers=None):
            while not re.search(wanted, await self.text(path, headers)):
                await asyncio.sleep(0.25)
            shown[sign] = time.monotonic() - began

        with suppress(TimeoutError):
            async with asyncio.timeout(2 * PROMISE):
                await asyncio.gather(
                    watch("/healthz", "/healthz", f'"{trouble}"'),
                    watch("metrics", "/metrics", f'trouble="{trouble}"', self.bearer),
                    watch("desk", PULSE, words),
                )
        asked, status = time.monotonic() - began, await self.command("status", "--json")
        if status.returncode == 3 and re.search(words, status.stdout):
            shown["status"] = asked
        return shown

    async def left_wrong(self):
        try:
            async with asyncio.timeout(CURE_SECONDS):
                await asyncio.gather(*self.sent, self.pay())
                while "false" in await self.text("/healthz") or (await self.command("status")).returncode:
                    await asyncio.sleep(1)
        except TimeoutError:
            return "a payment is unanswered, or a sign has not cleared"
        if (booked := len(json.loads((await self.command("journal", "--json")).stdout)) - 1) != len(self.sent):
            return f"{booked} of {len(self.sent)} payments are booked"
        for arguments in (["export", "--output"], ["verify"]):
            if (done := await self.command("audit", *arguments, self.cluster.home / "bundle.zip")).returncode:
                return done.stdout + done.stderr
        return None

    def sql(self, *statements):
        with self.database.engine.begin() as connection:
            for statement in statements:
                connection.exec_driver_sql(statement)


def stop(trouble, words):
    """Each puts its stop in place, yields, and then applies the cure that Backstop's message names."""

    def add(stage):
        STOPS[stage.__name__.replace("_", "-")] = asynccontextmanager(stage), trouble, words

    return add


@stop("temporal-behind", "is older in Temporal than in the records")
async def older_temporal(stage):
    await stage.cluster.restore_temporal()
    yield
    await stage.command("resume")


@stop("records-behind", "is older in the records than in Temporal")
async def older_records(stage):
    await asyncio.to_thread(stage.database.restore)
    yield
    await stage.command("resume")


@stop("edited", "its state")
async def edited_state(stage):
    assert edit_state(stage.database, OWN, '"deposit:D":"25', '"deposit:D":"5')
    yield
    await stage.command("resume")


@stop("edited", "document")
async def edited_document(stage):
    assert edit_document(stage.database, FUND, "fund", FUND, '"deposit:D":"25', '"deposit:D":"5')
    yield
    await stage.command("resume")


@stop("unattended", "no worker is doing it")
async def vanished_worker(stage):
    """It never wakes, so its lock must be freed for it."""
    _, worker, _ = await freeze_in_a_step(stage.cluster, "receipts", stage.pay)
    yield
    stage.cluster.workers.append(another := f"{worker}, again")
    await stage.cluster.start(another)


@stop("locked", "holds a lock on the records")
async def held_lock(stage):
    with stage.database.engine.begin() as connection:
        connection.exec_driver_sql(f"UPDATE workflows SET step = step WHERE id = '{OWN}'")
        stage.pay()
        yield


@stop("paused", "is paused in Temporal")
async def paused_activity(stage):
    async with holding(stage.cluster, "receipts") as caught:
        stage.pay()
        _, session = await caught()
        assert await pause_activity(await Client.connect(stage.cluster.address), OWN)
        stage.database.primary.execute(f"SELECT pg_terminate_backend({session})")
    yield
    await stage.command("resume")


@stop("unwritable", "cannot be written")
async def read_only_records(stage):
    """This is what a managed PostgreSQL does when its disk is full."""
    stage.database.primary.execute(f"ALTER DATABASE {NAME} SET default_transaction_read_only = on")
    stage.database.cut_connections()
    yield
    stage.database.primary.execute(f"ALTER DATABASE {NAME} RESET default_transaction_read_only")
    stage.database.cut_connections()


@stop("unstored", "cannot use its own database")
async def full_disk_under_temporal(stage):
    with full_disk(stage.cluster.pid("temporal")):
        stage.pay()
        yield


@stop("stuck", "keeps failing: made to fail")
async def failing_step(stage):
    stage.sql(
        "CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''made to fail''; END'",
        "CREATE TRIGGER fail BEFORE INSERT ON receipts EXECUTE FUNCTION fail()",
    )
    stage.pay()
    yield
    stage.sql("DROP TRIGGER fail ON receipts")


@stop("keyless", r"Copy sealing-\w+\.key")
async def lost_sealing_key(stage):
    """Whatever had the key, a process or the home, would put it back by itself."""
    cluster, names = stage.cluster, [*stage.cluster.workers, *stage.cluster.webs]
    for name in names:
        cluster.kill(name)
    copies = {file: file.read_bytes() for file in cluster.home.glob("sealing-*.key")}
    for file in copies:
        file.unlink()
    stage.sql("DELETE FROM settings WHERE starts_with(name, 'sealing')")
    await asyncio.gather(*map(cluster.start, names))
    yield
    for file, key in copies.items():
        file.write_bytes(key)
    await stage.command("status")


async def try_stop(name, cluster):
    staged, trouble, words = STOPS[name]
    (port,) = cluster.webs.values()
    async with httpx.AsyncClient(base_url=f"http://{LOOPBACK}:{port}", timeout=PROMISE, trust_env=False) as http:
        await (stage := Stage(cluster, http)).open()
        async with staged(stage):
            shown = await stage.seconds_to_show(trouble, words)
            figure = ", ".join(f"{sign} {seconds:.1f} s" for sign, seconds in shown.items()) or "nowhere"
            if not (met := len(shown) == 4 and max(shown.values()) <= PROMISE):
                figure += f"; /healthz says {await stage.text('/healthz')}; the desk, {await stage.text(PULSE)}"
            report(f"{name} shows", figure, f"all four in {PROMISE} s", met)
        wrong = await stage.left_wrong()
        report(f"{name} is cured", wrong or "yes", "yes", not wrong)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--stops", nargs="+", choices=STOPS, default=STOPS, metavar="STOP", help=", ".join(STOPS))
    parser.add_argument("--release", metavar="COMMIT")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        source = unpack_release(Path(folder, "release"), options.release) if options.release else ROOT
        for name in options.stops:
            (home := Path(folder, name)).mkdir()
            cluster = Cluster(home, 1, Postgres)
            cluster.environment |= {"PYTHONPATH": str(source), KEYS: new_key()}
            with cluster:
                asyncio.run(try_stop(name, cluster))
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
