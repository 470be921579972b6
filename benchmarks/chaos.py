"""The three-default crisis, played over HTTP while its processes are killed and its workflows terminated.

    python -m benchmarks.chaos [--faults N] [--workers N ...] [--records postgres|sqlite] [--seed N] [--keep FOLDER]

Method. examples/crisis.json is played once undisturbed, and then once for each number of workers with faults. These
come in five kinds, in turn. Three are a SIGKILL of a worker, the web process or the Temporal server. One terminates a
running workflow, and resumes the fund up to a second later. One stops PostgreSQL as in a crash and starts it again, or
keeps all writers out of SQLite for up to seven seconds.

Faults are dealt over the scenario's steps by the seed, and the first of a step strikes up to 150 ms after its requests
leave, while they are in flight. A client sends its request again, with the same key, until it has a verdict. The exit
status is 1 unless every disturbed run matches the undisturbed one, but for the alerts that tell of each resumption.
"""

import argparse
import asyncio
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import nullcontext, suppress
from pathlib import Path

import httpx
from temporalio.service import RPCError

from benchmarks.cluster import Cluster
from benchmarks.common import BACKSTOP, ROOT, missed, report
from desk.client.gateway import Gateway
from desk.drills.live import Workflows
from desk.drills.playing import play
from desk.drills.scenario import load_scenario
from desk.hosting.connection import connect
from desk.hosting.ports import LOOPBACK
from desk.hosting.resuming import resume
from desk.hosting.server import Server
from records.access import Access, Holder
from records.store import Records
from rulebook.messages import Receipt

FUND, PATIENCE = "chaos", 180
KINDS = ("worker", "web", "temporal", "database", "workflow")
MEMBERS_ROUTES = {
    "submit-bids": "bids",
    "advise": "advice",
    "answer-offer": "offer-answers",
    "give-notice": "termination",
}


class OverHttp(Workflows):
    """`plan` maps a step's number to its faults: (what, delay, length), with a length from 0 to 1."""

    def __init__(self, gateway, cluster, http, plan):
        super().__init__(gateway, FUND)
        self.cluster, self.http, self.plan, self.terminated = cluster, http, plan, Counter()
        self.steps, self.tries, self.acknowledged, self.struck, self._tokens = 0, 0, [], Counter(), {}

    async def send(self, orders):
        tokens = [self._token(order) for order in orders]
        self.steps += 1
        requests = (self._insist(order, token) for order, token in zip(orders, tokens, strict=True))
        *receipts, _ = await asyncio.gather(*requests, self._strike(self.plan.get(self.steps, ())))
        return receipts

    def _token(self, order):
        if order.by not in self._tokens:
            member = order.instruction.member if order.instruction.kind in MEMBERS_ROUTES else None
            holder = Holder(name=order.by, role="member" if member else "operator", member=member)
            self._tokens[order.by] = Access(self.gateway.records.engine).issue(holder)[1]
        return self._tokens[order.by]

    async def _insist(self, order, token):
        route = f"/api/funds/{FUND}/{MEMBERS_ROUTES.get(order.instruction.kind, 'instructions')}"
        headers = {"Authorization": f"Bearer {token}", "Idempotency-Key": order.key}
        async with asyncio.timeout(PATIENCE):
            while True:
                self.tries += 1
                with suppress(httpx.TransportError):
                    answer = await self.http.post(
                        route, json=order.instruction.model_dump(mode="json"), headers=headers
                    )
                    if answer.status_code in (200, 409):
                        self.acknowledged.append(receipt := Receipt.model_validate_json(answer.content))
                        return receipt
                    if answer.status_code not in (202, 429, 503):
                        raise RuntimeError(f"{route}: {answer.status_code} {answer.text}")
                await asyncio.sleep(0.5)

    async def _strike(self, faults):
        for what, delay, length in faults:
            await asyncio.sleep(delay)
            if what == "workflow":
                await self._terminate(length)
            elif what != "database":
                await self.cluster.crash(what, length)
            elif self.cluster.has_postgres:
                await self.cluster.stop_postgres(length)
            else:
                await self.cluster.lock_database(7 * length)
            self.struck[what.split()[0]] += 1
            if self.struck.total() % 25 == 0:
                print(f"{self.struck.total()} faults so far", flush=True)

    async def _terminate(self, length):
        """A workflow may finish just before it is struck, and then another is drawn."""
        client, records, draw = self.gateway.client, self.gateway.records, random.Random(length)
        async with asyncio.timeout(PATIENCE):
            while True:
                workflow = draw.choice(records.steps.expected(FUND))
                with suppress(RPCError):
                    await client.get_workflow_handle(workflow.id).terminate(reason="A fault of the chaos run.")
                    break
                await asyncio.sleep(0.05)
        self.terminated[workflow.kind] += 1
        await asyncio.sleep(length)
        await resume(client, records, FUND, "chaos-operator")


def deal(seed, faults, steps, workers):
    draw, plan = random.Random(seed), {}
    order = draw.sample(range(1, steps + 1), steps)
    for number in range(faults):
        what = KINDS[number % len(KINDS)]
        fault = draw.choice(workers) if what == "worker" else what, draw.uniform(0, 0.15), draw.random()
        plan.setdefault(order[number % steps], []).append(fault)
    for faults_of_step in plan.values():
        draw.shuffle(faults_of_step)
    return plan


async def outcome(cluster, plan):
    """What a run leaves. Payments sent together may be booked in any order, so entries are counted, not listed."""
    records = Records(cluster.records)
    gateway = Gateway(await connect(Server({"target_host": cluster.address})), records, PATIENCE)
    async with httpx.AsyncClient(base_url=f"http://{LOOPBACK}:{cluster.port}", timeout=15, trust_env=False) as http:
        engine = OverHttp(gateway, cluster, http, plan)
        played = await play(load_scenario(ROOT / "examples" / "crisis.json"), engine, FUND)
    notices = [notice for notice in records.notices(FUND) if notice.kind != "resumed"]
    entries = (entry.model_dump_json(exclude={"number", "previous", "hash"}) for entry in records.journal(FUND))
    return engine, {
        "figures": (played.result, played.outturn.fund.accounts),
        "journal entries": Counter(entries),
        "notices": Counter(notice.model_dump_json() for notice in notices),
        "accepted instructions": Counter(receipt.key for receipt in records.receipts(FUND, status="accepted")),
        "audit findings": await asyncio.to_thread(audit, cluster),
    }


def audit(cluster):
    """What the commands say, if either fails."""
    bundle = cluster.home / "bundle.zip"
    for arguments in (["export", "--output", bundle], ["verify", bundle]):
        done = subprocess.run([BACKSTOP, "audit", *arguments], env=cluster.environment, capture_output=True, text=True)
        if done.returncode:
            return f"{done.stdout}{done.stderr}exit status {done.returncode}"
    return None


def run(workers, plan_for, postgres=False, keep=None):
    if keep:
        keep.mkdir(parents=True)
    place = nullcontext(keep.resolve()) if keep else tempfile.TemporaryDirectory()
    with place as folder, Cluster(Path(folder), workers, postgres) as cluster:
        try:
            return asyncio.run(outcome(cluster, plan_for(cluster)))
        except BaseException:
            print(Path(folder, "log").read_text()[-6000:], file=sys.stderr)
            raise


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=300, help="in each disturbed run")
    parser.add_argument("--workers", type=int, nargs="+", default=[2])
    parser.add_argument("--records", choices=["postgres", "sqlite"], default="postgres", help="of the disturbed runs")
    parser.add_argument("--seed", type=int, default=1006)
    parser.add_argument("--keep", type=Path, help="a new folder, in which each disturbed run leaves its log and bundle")
    options = parser.parse_args()
    calm, expected = run(1, lambda _: {})
    for workers in options.workers:
        began, seed = time.monotonic(), options.seed + workers
        engine, got = run(
            workers,
            lambda cluster, seed=seed: deal(seed, options.faults, calm.steps, cluster.workers),
            options.records == "postgres",
            options.keep and options.keep / f"{workers}-workers",
        )
        print(f"\n{workers} worker(s), {time.monotonic() - began:.0f} s, faults: {dict(engine.struck)}")
        print(f"terminated and resumed: {dict(engine.terminated)}")
        print(f"{len(engine.acknowledged)} instructions took {engine.tries} requests")
        for name in ("figures", "journal entries", "notices", "accepted instructions"):
            count = f"{got[name].total()}, " if isinstance(got[name], Counter) else ""
            same = got[name] == expected[name]
            report(name, f"{count}{'the same' if same else 'DIFFERENT'}", "as undisturbed", same)
        once = Counter(receipt.key for receipt in engine.acknowledged if receipt.status != "refused")
        exact = once == got["accepted instructions"] and set(once.values()) == {1}
        report("acknowledged, and there exactly once", len(once) if exact else "NOT ALL", "all", exact)
        report("audit findings", got["audit findings"] or "none", "none", not got["audit findings"])
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
