"""How long one member's flood delays another member's receipt.

Method. `backstop serve` runs with its state on disk, and a live fund of 110 members has an auction open. One member
keeps 50 connections busy with new bids and 50 with its portal page, for ten seconds, and ignores every 429. Meanwhile
another member bids four times a second. The delay is its slowest receipt, less its median with no flood.
"""

import asyncio
import itertools
import json
import statistics
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.common import missed, own_environment, report, start
from benchmarks.rush import open_auction, post, request, submission, timed
from desk.client.gateway import Gateway
from desk.hosting.connection import connect
from desk.hosting.ports import LOOPBACK, free_port
from desk.hosting.server import Server
from records.access import Access, Holder
from records.store import Records

SECONDS, CONNECTIONS = 10, 50


async def status_of(port, data):
    reader, writer = await asyncio.open_connection(LOOPBACK, port)
    writer.write(data)
    answer = await reader.read()
    writer.close()
    return int(answer.split(maxsplit=2)[1])


async def measure(home, port, temporal_port):
    client = await connect(Server({"target_host": f"{LOOPBACK}:{temporal_port}"}))
    gateway = Gateway(client, Records(home / "records.db"), 60)
    flooder, other, *_ = await open_auction(gateway, "rush", 110, ["P1"])
    access, salts, statuses = Access(gateway.records.engine), itertools.count(), Counter()
    tokens = {m: access.issue(Holder(name=m, role="member", member=m))[1] for m in (flooder, other)}
    page = f"GET /funds/rush/member HTTP/1.1\r\nHost: {LOOPBACK}\r\nAuthorization: Bearer {tokens[flooder]}\r\n"

    def bid(member):
        return request(tokens[member], submission(member, "P1", next(salts)))

    async def receipts(until):
        times = []
        while time.monotonic() < until:
            seconds, (answer,) = await timed([post(port, bid(other))])
            assert json.loads(answer)["status"] == "accepted"
            times.append(seconds)
            await asyncio.sleep(0.25)
        return times

    async def flood(make):
        while True:
            status = await status_of(port, make())
            statuses[status] += 1

    usual = statistics.median(await receipts(time.monotonic() + 3))
    kinds = lambda: bid(flooder), lambda: f"{page}Connection: close\r\n\r\n".encode()
    floods = [asyncio.create_task(flood(make)) for make in kinds * CONNECTIONS]
    times = await receipts(time.monotonic() + SECONDS)
    assert all(task.cancel() for task in floods)
    report("the flood's answers", dict(statuses), "200 and 429", set(statuses) == {200, 429})
    figure = f"{max(times) - usual:.2f} s (median {statistics.median(times):.2f} s; {usual:.2f} s with no flood)"
    report("delay to another member's receipt", figure, "1 s", max(times) - usual < 1)


def main():
    with tempfile.TemporaryDirectory() as folder, open(Path(folder, "log"), "w") as log:
        port, temporal_port = free_port(), free_port()
        ports = ["--port", port, "--temporal-port", temporal_port, "--ui-port", free_port()]
        with start(["serve", "--home", folder, *ports], own_environment(), log) as serve:
            try:
                asyncio.run(measure(Path(folder), port, temporal_port))
            finally:
                serve.kill()
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
