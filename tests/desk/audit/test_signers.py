"""A fund with signers on a real server: what goes round the desk is refused, and forged bundles fail."""

import asyncio
import base64
import json
from collections import Counter

import pytest

from activities.protocol import INSTRUCT
from desk.audit.bundle import read_bundle
from desk.audit.export import export
from desk.audit.signers import Expected
from desk.audit.verify import verify
from desk.hosting.web_key import SETTING
from desk.queries.security import security_events
from desk.web.pages.signing import SIGNATURE_HEADER
from records.conflict import Conflict
from rulebook import instructions as i
from rulebook.messages import Message
from rulebook.signers import WEB_SERVICE, ChangeSigners
from rulebook.upkeep import SetPayTo
from tests.desk.web.support import serving, submission
from tests.signing import KEYS, THREE, SigningDriver, signer
from tests.support import ONE, START, TWO, M
from workflows.first_release.recording import check_has_no_signers
from workflows.protocol import auction_workflow, fund_workflow

FIRST = tuple(map(signer, (ONE, TWO, WEB_SERVICE)))
EXPECTED = [Expected(KEYS[name].fingerprint, name) for name in (ONE, TWO)]


@pytest.fixture
def bundle_of(gateway, tmp_path):
    async def exported(fund):
        (path := tmp_path / f"{fund.id}.zip").write_bytes(await export(gateway.client, gateway.records, fund.id))
        return read_bundle(path)

    return exported


async def verdict(bundle, expected=EXPECTED):
    return await asyncio.to_thread(verify, bundle, None, expected)


async def findings(bundle, expected=EXPECTED):
    return "\n".join(map(str, (await verdict(bundle, expected)).findings))


async def test_temporal_and_a_token_are_not_enough_and_the_bundle_verifies(server, gateway, bundle_of, monkeypatch):
    monkeypatch.setenv(SETTING, base64.b64encode(KEYS[WEB_SERVICE]._key.private_bytes_raw()).decode())
    fund, records = await SigningDriver.open(gateway, signers=FIRST), gateway.records
    await fund.open_auction()
    proposed = await fund.do(i.RecordOtherLoss(case="bank", nature="bank-failure", amount=M, reason="It failed"))
    approval, bid = i.Approve(proposal=proposed.proposal, figures=proposed.figures), submission("A", ("100", -40))
    entries, auction = len(records.journal(fund.id)), auction_workflow(fund.id, "D", "P1")

    for id_, workflow, by, sent in (
        ("forged-approval", fund_workflow(fund.id), TWO, approval),
        ("forged-bid", auction, "A-trader", i.SubmitBids(**bid)),
    ):
        message = Message(id=id_, key=id_, by=by, instruction=sent)
        await gateway.client.get_workflow_handle(workflow).signal(INSTRUCT, [message.model_dump(mode="json")])
        (receipt,) = await fund.until(lambda id_=id_: records.receipts_for([id_]))
        assert (receipt.status, receipt.answer.fact) == ("refused", "unsigned.missing")
    with pytest.raises(Conflict, match="takes nothing from a run of the first release"):
        check_has_no_signers(records, fund.id)

    async with serving(records, lambda: server) as web:
        api, body = f"/api/funds/{fund.id}", approval.model_dump()
        impostor = web.caller(TWO)  # its token is written straight into the records
        refused = await impostor.post(f"{api}/approvals", body)
        assert (refused.status_code, "is not signed" in refused.json()["text"]) == (409, True)
        page = await (await web.signed_in(TWO)).submit(f"/funds/{fund.id}/instruct/approve", **body)
        assert (page.status_code, f"holds no passkey of {TWO}" in page.text) == (403, True)
        assert (len(records.journal(fund.id)), records.auction(fund.id, "D", "P1").bidders) == (entries, ())

        taken = (await web.member("A").post(f"{api}/bids", bid)).json()
        assert (taken["status"], taken["signature"]["signer"]) == ("accepted", KEYS[WEB_SERVICE].fingerprint)
        # A signature would let a guess at the sealed bids be checked.
        assert taken["signature"]["value"] not in (await impostor.get(f"{api}/receipts")).text
        history = await gateway.client.get_workflow_handle(auction).fetch_history()
        assert not any(taken["signature"]["value"].encode() in event.SerializeToString() for event in history.events)

        code = (await impostor.get(f"{api}/signers")).json()["fund_code"]
        signed = KEYS[TWO].sign(fund.id, code, TWO, "k1", approval).model_dump_json()
        for header, status in ((json.dumps({"signer": "me"}), 422), (signed, 200)):
            headers = {"Idempotency-Key": "k1", SIGNATURE_HEADER: header}
            assert (await impostor.request("POST", f"{api}/approvals", headers, json=body)).status_code == status

    await fund.book(ChangeSigners(add=(signer(THREE),), remove=(KEYS[ONE].fingerprint,)))
    logged = Counter(event.kind for event in security_events(records))
    assert (logged["instruction-refused"], logged["signers-approved"]) == (3, 1)
    extension = i.AmendAuction(default="D", portfolio="P1", extend_minutes=5, reason="Slow lines")
    assert (await fund.send(extension, ONE)).answer.fact == "unsigned.unknown-key"
    await fund.do(extension, THREE)
    found = await verdict(await bundle_of(fund))
    assert (found.findings, found.checked["signatures"]) == ([], 9)
    held = [(key.name, key.first, bool(key.removed)) for key in found.signers]
    assert held == [(ONE, True, True), (TWO, True, False), (WEB_SERVICE, True, False), (THREE, False, False)]


async def test_an_approval_is_found_that_an_auction_took_before_it_heard_of_a_removal(gateway, bundle_of, monkeypatch):
    fund = await SigningDriver.open(gateway, signers=(*FIRST, signer(THREE)))
    await fund.open_auction()
    proposed = await fund.do(i.AmendAuction(default="D", portfolio="P1", extend_minutes=5, reason="Slow lines"))
    monkeypatch.setattr("rulebook.procedure.of_default.DefaultProcedure._tell_auctions", lambda *_: None)
    await fund.book(ChangeSigners(remove=(KEYS[THREE].fingerprint,)))
    assert (await fund.approve(proposed, THREE)).status == "accepted"
    found = await findings(await bundle_of(fund), [*EXPECTED, Expected(KEYS[THREE].fingerprint)])
    assert f"it took approve from {THREE} with a key that the fund had removed" in found


async def test_a_bundle_that_was_rewritten_consistently_fails_against_the_fingerprints(gateway, bundle_of, monkeypatch):
    """The most consistent forgery is made by running Backstop itself, with an approval that its signer never gave."""
    change = SetPayTo(account="The forger's bank")

    with monkeypatch.context() as forger:
        other_key = await SigningDriver.open(gateway, drill_at=START, signers=(signer(ONE), signer(TWO, "stranger")))
        forger.setitem(KEYS, TWO, KEYS["stranger"])
        await other_key.book(change)
    bundle = await bundle_of(other_key)
    assert await findings(bundle, []) == ""
    assert f"first signer {TWO} has the key {KEYS['stranger'].fingerprint}, which is not" in await findings(bundle)

    named_later = await SigningDriver.open(gateway, drill_at=START)
    await named_later.book(change)
    assert "the fund has no signers" in await findings(await bundle_of(named_later))
    await named_later.book(ChangeSigners(add=FIRST))
    assert "none has signed anything" in await findings(await bundle_of(named_later))

    unchecked = await SigningDriver.open(gateway, drill_at=START, signers=FIRST)
    proposed = await unchecked.do(change)
    with monkeypatch.context() as forger:
        forger.setattr("rulebook.procedure.base.fault_in", lambda *_: None)
        forged = await gateway.send(unchecked.id, i.Approve(proposal=proposed.proposal, figures=proposed.figures), TWO)
    assert forged.status == "accepted"
    assert f"approve from {TWO} was carried out, though" in await findings(await bundle_of(unchecked))
