"""With no setting made, an open round's bids cannot be read in Temporal, and everything that needs them still works."""

import asyncio
import base64
import json
import shutil
import zlib
from contextlib import closing
from decimal import Decimal

import pytest
from sqlalchemy import text

from activities import results
from desk.audit.histories import payloads_in
from desk.errors import InputError
from desk.hosting.catching_up import catch_up
from desk.hosting.home import Home
from records.store import Records
from rulebook import instructions as i
from rulebook.messages import derived_key, fingerprint
from rulebook.occ.auction import Bid
from tests.desk.hosting.support import eventually, findings
from tests.support import M

PRICE, SIZE = "41234567.89", "63.4567"
BID = i.SubmitBids(default="D", portfolio="P1", round=1, member="A", bids=[Bid(percent=SIZE, price=-Decimal(PRICE))])
GIVEAWAYS = (PRICE, "41,234,567", SIZE, fingerprint(BID))


async def in_temporal(fund):
    """All that someone could read who has every history of the fund, and unpacks the pieces of large steps."""
    found = []
    for run in fund.records.archive.runs(fund.id):
        history = await fund.gateway.client.get_workflow_handle(run.workflow, run_id=run.run).fetch_history()
        for payload in (payload for event in history.events for payload in payloads_in(event)):
            found.append(payload.data)
            if b'"piece":"' in payload.data:
                found.append(zlib.decompressobj().decompress(base64.b64decode(json.loads(payload.data)["piece"])))
    return b" ".join(found).decode(errors="replace")


@pytest.mark.parametrize("whole_bytes", [results.WHOLE_BYTES, 0], ids=["whole steps", "steps in pieces"])
async def test_no_price_or_size_is_in_temporal_until_the_outcome_is_approved(fund, tmp_path, monkeypatch, whole_bytes):
    monkeypatch.setattr(results, "WHOLE_BYTES", whole_bytes)
    await fund.open_auction()
    await fund.do(BID, key=derived_key(BID))
    assert (await fund.send(BID.but(portfolio="P2"))).status == "refused"  # the fund answers this one
    assert (await fund.send(BID.but(round=2))).status == "refused"
    await fund.bid("B", ("100", -90))
    await fund.book(i.AmendAuction(default="D", portfolio="P1", nav=-36 * M, reason="new marks"))
    await fund.book(i.ReportDefault(member="C"))  # the others are told their new terms
    await fund.move_clock("2026-03-02T09:00")
    await fund.auction_phase("D", "decision")
    proposed = await fund.do(i.ProposeOutcome(default="D", portfolio="P1", round=1))
    seen = await in_temporal(fund)
    assert [each for each in GIVEAWAYS if each in seen] == []
    assert "-35000000.00" in seen and '"member":"A"' in seen
    await fund.approve(proposed)
    await fund.phase("D", "loss")
    assert await findings(fund, tmp_path) == []
    assert PRICE in await in_temporal(fund)


def test_a_seal_s_length_does_not_tell_how_many_bids_it_holds(records):
    most = [Bid(percent="24.9999", price=-999_999 * M, on_behalf_of="a client").model_dump(mode="json")] * 4
    assert len(records.seals.seal(b"[]")["sealed"]) == len(records.seals.seal(json.dumps(most).encode())["sealed"])


async def test_records_that_are_older_than_their_key_get_it_back_from_the_home(fund, tmp_path):
    await fund.open_auction()
    with fund.records.engine.connect() as connection:
        connection.execute(text("VACUUM INTO :copy"), {"copy": str(tmp_path / "backup.db")})
    with closing(Records(tmp_path / "backup.db")) as backup, backup.engine.begin() as connection:
        connection.execute(text("DELETE FROM settings WHERE name LIKE 'sealing-key:%'"))
    await fund.do(BID)
    await fund.bid("B", ("100", -90))
    with Home(tmp_path).records():  # any command does this
        (copy,) = tmp_path.glob("sealing-*.key")
    assert copy.stat().st_mode & 0o077 == 0
    (new := Home(tmp_path / "new")).make()
    shutil.copy(tmp_path / "backup.db", new.records_file)
    await eventually(lambda: _is_listed(fund))
    with new.records() as restored, pytest.raises(InputError, match=f"Copy {copy.name} into this home"):
        await catch_up(fund.gateway.client, restored)
    shutil.copy(copy, new.path)
    with new.records() as restored:
        await catch_up(fund.gateway.client, restored)
        (answer,) = await asyncio.to_thread(lambda: restored.receipts(fund.id, member="A"))
    assert answer.is_for(BID)


async def _is_listed(fund):
    return (await fund.gateway.client.count_workflows(f"BackstopFund = '{fund.id}'")).count == 3
