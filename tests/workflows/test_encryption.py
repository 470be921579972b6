"""Encryption in Temporal: what it hides, rotation, and keys that are wrong or missing."""

import asyncio
import json

import pytest
from temporalio.api.common.v1 import Payload
from temporalio.api.history.v1 import History
from temporalio.api.sdk.v1 import WorkflowMetadata
from temporalio.common import RawValue

from desk.audit.export import export
from desk.client.gateway import Gateway, Unanswered
from desk.errors import InputError
from desk.hosting.connection import connect
from desk.hosting.keys import WrongKeys, adopt_keys, check_can_send
from rulebook import instructions as i
from tests.desk.hosting.support import at_work, command, eventually, findings
from tests.support import PLAIN, START, Driver, M
from workflows.encryption import Encryption, configured_keys, is_encrypted, key_id_of, new_key

OLD, NEW, STRANGE = new_key(), new_key(), new_key()
PAYMENT = i.RecordPayment(member="A", amount=M)


async def stored(client, workflow):
    return History(events=(await client.get_workflow_handle(workflow).fetch_history()).events).SerializeToString()


def test_a_payload_opens_only_unaltered_and_never_looks_the_same_twice(set_keys):
    set_keys(OLD)
    codec, plain = Encryption(configured_keys(), "f/fund"), Payload(metadata={"encoding": b"json/plain"}, data=b"12")
    encrypted = codec.encrypted(plain)
    assert codec.decrypted(encrypted) == plain and encrypted.data != codec.encrypted(plain).data
    for altered in (
        Payload(metadata=encrypted.metadata, data=encrypted.data[:-1] + bytes([encrypted.data[-1] ^ 1])),
        Payload(metadata=encrypted.metadata, data=b""),
        Payload(metadata=dict(encrypted.metadata) | {"workflow-id": b"g/fund"}, data=encrypted.data),
    ):
        assert codec.decrypted(altered) is altered


async def test_temporal_holds_no_amount_name_summary_or_refusal_in_clear(server, records, set_keys, tmp_path):
    plain = await connect(server)
    set_keys(OLD)
    async with at_work(server, records) as gateway:
        fund = await Driver.open(gateway, drill_at=START)
        await fund.open_auction()
        await fund.bid("A", ("100", -77))
        await fund.move_clock("2026-03-02T09:00")
        await fund.auction_phase("D", "decision")
        refusal = await fund.send(i.ProposeOutcome(default="D", portfolio="P1", round=1, accept_price=M, reason="x"))
        auction = f"{fund.id}/default/D/auction/P1"
        held = b"".join([await stored(plain, id_) for id_ in (f"{fund.id}/fund", f"{fund.id}/default/D", auction)])
        assert refusal.status == "refused" and b"take_step" in held
        for words in ("77000000", "120000000", "A-trader", "operator-1", "Bidding in", "Clearing fund", "Write the"):
            assert words.encode() not in held
        assert refusal.text.encode() not in held and b"accept_price" not in held
        ask = {"query": "__temporal_workflow_metadata", "result_type": WorkflowMetadata}
        assert "Awaiting" in (await gateway.client.get_workflow_handle(auction).query(**ask)).current_details
        with pytest.raises(ValueError, match="no key in BACKSTOP_ENCRYPTION_KEYS opens this payload"):
            await plain.get_workflow_handle(auction).query(**ask)
        assert await findings(fund, tmp_path) == []


async def test_a_fund_goes_from_no_key_to_one_and_then_another_and_its_audit_needs_both(
    server, records, set_keys, tmp_path
):
    async with at_work(server, records) as gateway:
        fund = await Driver.open(gateway, PLAIN, START)
    for keys in ([OLD], [NEW, OLD]):
        set_keys(*keys)
        async with at_work(server, records) as gateway:
            await (fund := Driver(gateway, fund.id)).do(PAYMENT, key=str(len(keys)))
    assert await findings(fund, tmp_path) == []
    ((_, history),), (new, old) = records.archive.histories(fund.id), configured_keys()
    assert new.encode() in history and old.encode() in history
    with pytest.raises(InputError, match="must be kept"):
        command(f"key forget {old} --home {tmp_path}")
    set_keys(NEW)
    with pytest.raises(WrongKeys, match=f"lacks the key with the id {old}"):
        await export(None, records, fund.id)


@pytest.mark.parametrize("keys", [(), (OLD,)], ids=["no key", "the old key"])
async def test_a_running_worker_that_lacks_a_new_key_refuses_nothing_and_the_next_one_answers(
    server, records, set_keys, keys, caplog
):
    set_keys(*keys)
    async with at_work(server, records) as gateway:
        fund = await Driver.open(gateway, PLAIN, START)
        set_keys(NEW, *keys)
        adopt_keys(records)
        with pytest.raises(Unanswered) as held:
            await Gateway(await connect(server), records, 0.05).send(fund.id, PAYMENT, "operator-1")
        await eventually(lambda: asyncio.sleep(0, "lacks the key with the id" in caplog.text))
    async with at_work(server, records):
        await fund.until(lambda: records.receipts_for([held.value.message.id]))
    assert [receipt.status for receipt in records.receipts(fund.id)] == ["accepted"]


async def test_strangers_signals_are_refused_and_stall_nothing(server, records, set_keys, tmp_path):
    plain = await connect(server)
    set_keys(STRANGE)
    stranger = await connect(server)
    set_keys(OLD)
    forged = Encryption(configured_keys()).encrypted(Payload())
    forged.data = b"not what was encrypted"
    assert is_encrypted(forged) and key_id_of(forged) in configured_keys()
    async with at_work(server, records) as gateway:
        fund = await Driver.open(gateway, PLAIN, START)
        for client, argument in ((plain, "hello"), (stranger, "hello"), (plain, RawValue(forged))):
            await client.get_workflow_handle(f"{fund.id}/fund").signal("instruct", argument)
        await fund.do(PAYMENT)
        assert [receipt.kind for receipt in records.receipts(fund.id, status="refused")] == ["unreadable"] * 3
        assert await findings(fund, tmp_path) == []


async def test_no_worker_starts_and_nothing_is_sent_with_keys_that_are_missing_unknown_or_malformed(
    server, records, set_keys
):
    set_keys(OLD)
    adopt_keys(records)
    for keys, words in (((), "lacks the key"), ((NEW,), "lacks the key"), ((OLD, NEW[:-4]), "key 2 is not 32 bytes")):
        set_keys(*keys)
        with pytest.raises(WrongKeys, match=words) as caught:
            async with at_work(server, records):
                pass
        assert caught.value.exit_status == 2 and NEW[:8] not in str(caught.value)
        with pytest.raises(WrongKeys, match=words):
            check_can_send(records)
    set_keys(NEW, OLD)
    with pytest.raises(WrongKeys, match="No worker has held the first key"):
        check_can_send(records)
    set_keys(OLD, NEW)
    assert check_can_send(records) is None


def test_a_key_that_was_added_by_mistake_is_listed_and_can_be_forgotten(records, set_keys, tmp_path):
    set_keys(OLD, command("key new").strip())
    adopt_keys(records)
    kept, mistake = configured_keys()
    set_keys(OLD)
    assert json.loads(command(f"key list --home {tmp_path} --json")) == [
        {"id": kept, "set": True, "encrypts": True, "needed": True},
        {"id": mistake, "set": False, "encrypts": False, "needed": True},
    ]
    command(f"key forget {mistake} --home {tmp_path}")
    assert mistake not in command(f"key list --home {tmp_path}")
