"""Playing a scenario on a cluster, and comparing what a disturbed run leaves with what a calm one did."""

import asyncio
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, nullcontext
from dataclasses import dataclass
from pathlib import Path

import httpx

from benchmarks.cluster import Cluster
from benchmarks.common import BACKSTOP, report
from benchmarks.disturbing.client import FUND, PATIENCE, OverHttp
from benchmarks.disturbing.receipts import Ledger, read_ledger
from desk.client.gateway import Gateway
from desk.drills.playing import play
from desk.drills.scenario import load_scenario
from desk.hosting.connection import connect
from desk.hosting.server import Server
from records.store import Records

LAST_RECEIPTS_SECONDS = 30
"""A message whose sender heard nothing may still be on its way when the scenario ends."""
OF_RECOVERY = {"resumed"}
"""The alerts that only a disturbed run has."""


@dataclass(repr=False)
class Outcome:
    """`left` is what every run must leave alike. `audit` is what its commands said, if one failed."""

    people: OverHttp
    left: dict
    ledger: Ledger
    audit: str | None


def run_calmly(scenario):
    return run(scenario, OverHttp, audited=False, workers=1)


def run(scenario, people, keep=None, audited=True, **shape):
    """`people` makes an `OverHttp`, and `shape` is the cluster's. The folder `keep` is left with the log and bundle."""
    if keep:
        keep.mkdir(parents=True)
    place = nullcontext(keep.resolve()) if keep else tempfile.TemporaryDirectory()
    with place as folder, Cluster(Path(folder), **shape) as cluster:
        try:
            with closing(Records(cluster.database.where)) as records:
                found = asyncio.run(_play(load_scenario(scenario), people, cluster, records))
        except BaseException:
            print(Path(folder, "log").read_text()[-6000:], file=sys.stderr)
            raise
        return Outcome(*found, _audit(cluster) if audited else None)


def compare(got, calm):
    people, ledger = got.people, got.ledger
    pending = sum(told["status"] == "pending" for told in people.acknowledged)
    print(f"{people.requests} requests, of which {len(people.acknowledged)} were acknowledged, {pending} with a 202")
    for name, left in got.left.items():
        count, same = f"{left.total()}, " if isinstance(left, Counter) else "", left == calm.left[name]
        report(name, f"{count}{'the same' if same else 'DIFFERENT'}", "as undisturbed", same)
        if isinstance(left, Counter) and not same:
            print(f"only here: {list(left - calm.left[name])[:3]}\nlacking: {list(calm.left[name] - left)[:3]}")
    findings = ledger.findings(people.acknowledged)
    figure = "; ".join(findings[:10]) or f"all {len(ledger.receipts)}"
    report("messages, acknowledged or in a history, with exactly one receipt", figure, "all", not findings)
    report("audit findings", got.audit or "none", "none", not got.audit)


async def _play(scenario, make_people, cluster, records):
    """Payments sent together may be booked in any order, so entries are counted, not listed."""
    records.put_files(scenario.files)
    gateway = Gateway(await connect(Server({"target_host": cluster.address})), records, PATIENCE)
    async with httpx.AsyncClient(timeout=15, trust_env=False) as http:
        played = await play(scenario, people := make_people(gateway, cluster, http), FUND)
    deadline = time.monotonic() + LAST_RECEIPTS_SECONDS
    while (ledger := await read_ledger(gateway.client, cluster.database.engine, FUND)).findings(people.acknowledged):
        if time.monotonic() > deadline:
            break
        await asyncio.sleep(3)
    entries = (entry.model_dump_json(exclude={"number", "previous", "hash"}) for entry in records.journal(FUND))
    left = {
        "figures": (played.result, played.outturn.fund.accounts),
        "journal entries": Counter(entries),
        "notices": Counter(_wording(each) for each in records.notices(FUND) if each.kind not in OF_RECOVERY),
        "accepted instructions": ledger.accepted,
    }
    return people, left, ledger


def _wording(notice):
    """Without the number of a payment's entry, which follows the order of booking."""
    text = notice.model_dump_json()
    return re.sub(r'entry(":| )\d+', "entry", text) if notice.kind == "payment-booked" else text


def _audit(cluster):
    bundle = cluster.home / "bundle.zip"
    for arguments in (["export", "--output", bundle], ["verify", bundle]):
        done = subprocess.run([BACKSTOP, "audit", *arguments], env=cluster.environment, capture_output=True, text=True)
        if done.returncode:
            return f"{done.stdout}{done.stderr}exit status {done.returncode}"
    return None
