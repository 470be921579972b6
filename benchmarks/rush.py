"""A last-second rush over HTTP, and the time from the close of bidding to the result.

Method. `backstop serve` runs with its state on disk. In a live fund, 400 members each open a new connection at the
same instant and post four bids with their own tokens. The time is from that instant to the last receipt. The yardstick
is 400 bare signals, sent at once over one open connection to an empty workflow on the same server. The two alternate
nine times, with new bids each time, and the medians are compared. Then the records must hold each submission once.
All this is done again with `backstop web` taking the requests in a process of its own, as it does on a cluster.

With signers, the web service signs each submission and the step checks it. The same rush goes to a fund with signers
and to one without, in turn, nine times each. Give the argument `signers` to run only this.

For the close, 110 members make 440 bids in each of two portfolios of a drill whose clock runs. It is moved to two
seconds before the close, which then comes by a real timer. The time is from the close until both results can be read
from the records: the median of nine.
"""

import asyncio
import json
import socket
import statistics
import sys
import tempfile
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from temporalio import workflow
from temporalio.worker import UnsandboxedWorkflowRunner, Worker

from benchmarks.common import missed, own_environment, report, start
from desk.client.gateway import Gateway
from desk.client.key_files import SigningKey
from desk.hosting.connection import connect
from desk.hosting.home import Home
from desk.hosting.ports import LOOPBACK, free_port
from desk.hosting.server import Server
from desk.hosting.web_key import WebKey
from records.access import Access, Holder
from records.store import Records
from rulebook import instructions as i
from rulebook.fund.state import Founder
from rulebook.fund.step import Opening
from rulebook.signers import Signer

TIMES = 9
KEYS = {name: SigningKey(Ed25519PrivateKey.generate()) for name in ("one", "two")}


@workflow.defn
class Empty:
    @workflow.run
    async def run(self):
        await workflow.wait_condition(lambda: False)

    @workflow.signal
    def note(self):
        pass


async def open_auction(gateway, fund, size, portfolios, drill_at=None, signers=()):
    async def send(instruction, by):
        signing = (
            Gateway(gateway.client, gateway.records, gateway.patience, signing_key=KEYS[by]) if signers else gateway
        )
        return await signing.send(fund, instruction, by)

    members = [Founder(id=f"M{number}", required=10**8, otc_risk_margin=10**6) for number in range(size)]
    everyone = (*members, Founder(id="X", required=1))
    await gateway.open_fund(Opening(id=fund, by="one", members=everyone, drill_at=drill_at, signers=signers))
    proposed = await send(i.ReportDefault(member="X"), "one")
    await send(i.Approve(proposal=proposed.proposal, figures=proposed.figures), "two")
    offered = tuple(i.Portfolio(id=id_, nav=-(10**9)) for id_ in portfolios)
    await send(i.DecideAuction(default="X", portfolios=offered, cut_short="a benchmark"), "one")
    await gateway.until(lambda: len(gateway.records.auctions(fund)) == len(portfolios), "the auctions")
    return [member.id for member in members]


def submission(member, portfolio, salt):
    prices = (-(10**9) - 1000 * int(member[1:]) - 10 * salt - number for number in range(4))
    bids = [{"percent": Decimal("0.4"), "price": price} for price in prices]
    return i.SubmitBids(default="X", portfolio=portfolio, round=1, member=member, bids=bids)


def request(token, bids, fund="rush"):
    body = bids.model_dump_json()
    head = f"POST /api/funds/{fund}/bids HTTP/1.1\r\nHost: {LOOPBACK}\r\nAuthorization: Bearer {token}\r\n"
    head += f"Connection: close\r\nContent-Type: application/json\r\nContent-Length: {len(body)}\r\n"
    return f"{head}\r\n{body}".encode()


async def post(port, data):
    """A bare client, so that the two cores go to the server. It sends without waiting for the others to connect."""
    with socket.socket() as connection:
        connection.connect((LOOPBACK, port))
        connection.sendall(data)
        connection.setblocking(False)
        answer = b""
        while part := await asyncio.get_running_loop().sock_recv(connection, 2**16):
            answer += part
    return answer.partition(b"\r\n\r\n")[2]


async def timed(calls):
    began = time.perf_counter()
    results = await asyncio.wait_for(asyncio.gather(*calls), 60)
    return time.perf_counter() - began, results


async def rush(gateway, fund, port, how):
    members, access = await open_auction(gateway, fund, 400, ["P1"]), Access(gateway.records.engine)
    tokens = {member: access.issue(Holder(name=member, role="member", member=member))[1] for member in members}
    ours, bare, receipts = [], [], []
    async with Worker(
        gateway.client, task_queue="bare", workflows=[Empty], workflow_runner=UnsandboxedWorkflowRunner()
    ):
        for turn in range(TIMES):
            requests = [request(tokens[member], submission(member, "P1", turn), fund) for member in members]
            seconds, answers = await timed([post(port, data) for data in requests])
            ours.append(seconds)
            receipts += map(json.loads, answers)
            empty = await gateway.client.start_workflow(Empty.run, id=f"{fund}-bare-{turn}", task_queue="bare")
            await asyncio.sleep(5)  # the worker archives in a pause, which must not slow the yardstick
            bare.append((await timed([empty.signal(Empty.note) for _ in members]))[0])
            await asyncio.sleep(1)
    stored = Counter(receipt.id for receipt in gateway.records.receipts(fund) if receipt.kind == "submit-bids")
    once = stored == Counter(receipt["id"] for receipt in receipts if receipt.get("status") == "accepted")
    report("receipts accepted and stored once", len(stored), 400 * TIMES, once and len(stored) == 400 * TIMES)
    last, yardstick = statistics.median(ours), statistics.median(bare)
    figure = f"{last:.2f} s (worst {max(ours):.2f} s), or {last / yardstick:.2f} of the yardstick"
    report(f"last of 400 receipts, {how}", figure, f"{yardstick:.2f} s", last <= yardstick)


async def with_signers(gateway, home, port):
    signers = (
        *(Signer(name=name, public_key=key.public_key) for name, key in KEYS.items()),
        WebKey(Home(home)).as_signer(),
    )
    plain, signed, access = "plain", "signed", Access(gateway.records.engine)
    await open_auction(gateway, plain, 400, ["P1"])
    members = await open_auction(gateway, signed, 400, ["P1"], signers=signers)
    tokens = {member: access.issue(Holder(name=member, role="member", member=member))[1] for member in members}
    times, outcomes = {plain: [], signed: []}, Counter()
    for turn in range(TIMES):
        for fund in sorted(times, reverse=bool(turn % 2)):
            requests = [request(tokens[member], submission(member, "P1", turn), fund) for member in members]
            seconds, answers = await timed([post(port, data) for data in requests])
            outcomes.update((r.get("status"), ("signature" in r) == (fund == signed)) for r in map(json.loads, answers))
            times[fund].append(seconds)
            await asyncio.sleep(5)
    taken, sent = outcomes["accepted", True], outcomes.total()
    report("receipts accepted, and signed where they must be", taken, sent, taken == sent)
    without, with_them = map(statistics.median, times.values())
    figure = f"{with_them:.2f} s, or {with_them / without:.2f} times the {without:.2f} s without"
    report("last of 400 receipts with signers", figure, "1.3 times", with_them <= 1.3 * without)


async def close_to_result(gateway, fund):
    records, portfolios = gateway.records, ["P1", "P2"]
    members = await open_auction(gateway, fund, 110, portfolios, datetime(2026, 3, 2, 14, tzinfo=UTC))
    await asyncio.gather(*(gateway.send(fund, submission(m, p, 0), m) for m in members for p in portfolios))
    close = records.auction(fund, "X", "P1").round.closes_at
    await gateway.send(fund, i.MoveClock(to=close - timedelta(seconds=2)), "one")
    clock = records.fund(fund).clock
    await asyncio.sleep((close - clock.read(datetime.now(UTC))).total_seconds())
    rounds = await gateway.until(lambda: len(found := records.rounds(fund)) == 2 and found, "the results")
    late = clock.read(datetime.now(UTC)) - close
    assert all(held.clearing.outcome.sold == 1 and len(held.bids) == 110 for held in rounds)
    return late.total_seconds()


async def measure(home, port, temporal_port, log):
    client = await connect(Server({"target_host": f"{LOOPBACK}:{temporal_port}"}))
    gateway = Gateway(client, Records(home / "records.db"), 60)
    await with_signers(gateway, home, port)
    if sys.argv[1:] == ["signers"]:
        return
    await rush(gateway, "rush", port, "in one process")
    with start(["web", "--home", home, "--port", port := free_port()], own_environment(), log) as web:
        try:
            await rush(gateway, "apart", port, "with the web service apart")
        finally:
            web.kill()
    times = [await close_to_result(gateway, f"close-{turn}") for turn in range(TIMES)]
    median = statistics.median(times)
    report("from the close to the result", f"{median:.2f} s (worst {max(times):.2f} s)", "0.5 s", median <= 0.5)


def main():
    with tempfile.TemporaryDirectory() as folder, open(Path(folder, "log"), "w") as log:
        port, temporal_port = free_port(), free_port()
        ports = ["--port", port, "--temporal-port", temporal_port, "--ui-port", free_port()]
        with start(["serve", "--home", folder, *ports], own_environment(), log) as serve:
            try:
                asyncio.run(measure(Path(folder), port, temporal_port, log))
            finally:
                serve.kill()
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
