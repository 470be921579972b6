"""What a fund with signers refuses, in each of its workflows. Nothing that is refused may change any state."""

import secrets
from datetime import timedelta

import pytest
from pydantic import ValidationError

from desk.drills.format import parse_time
from desk.drills.rehearsal import Rehearsal
from rulebook import instructions as i
from rulebook.fund.step import Opening
from rulebook.granting import RequireSecondPerson
from rulebook.messages import Message
from rulebook.signatures import root_and_paths, statement
from rulebook.signers import WEB_SERVICE, ChangeSigners, Signature
from rulebook.upkeep import SetPayTo
from tests.signing import KEYS, THREE, signer
from tests.support import ONE, PUBLISHED, START, TWO, M, bids

AT = parse_time(START)
EVERYONE = tuple(map(signer, (ONE, TWO, THREE, WEB_SERVICE)))
PAYMENT = i.RecordPayment(member="A", amount=M)
PAY_TO = SetPayTo(account="Bank 1")
BID = i.SubmitBids(default="D", portfolio="P1", round=1, member="A", bids=bids(("100", -40)))
EXTENSION = i.AmendAuction(default="D", portfolio="P1", extend_minutes=5, reason="slow lines")
DECISION = i.DecideAuction(default="D", portfolios=(i.Portfolio(id="P1", nav=-35 * M),), cut_short="no time")


class InMemory(Rehearsal):
    @classmethod
    async def opened(cls, signers=EVERYONE, id_="main", **more):
        fund = cls()
        fund.signed = 0
        await fund.open(Opening(id=id_, by=ONE, members=PUBLISHED, drill_at=AT, scripted=True, signers=signers, **more))
        fund._deliver(f"{id_}/fund", [None])  # so that it has recorded its calendar
        return fund

    @property
    def roster(self):
        return self._workflows[f"{self._id}/fund"].state.fund.signers

    def message(self, instruction, by=ONE, key_of=None, at=AT):
        key, self.signed = secrets.token_hex(4), self.signed + 1
        message = Message(id=key, key=key, by=by, instruction=instruction)
        if self.roster is None:
            return message
        at += timedelta(microseconds=self.signed)
        own = KEYS[key_of or by]
        return message.but(signature=own.sign(self._id, self.roster.fund_code, by, key, instruction, at))

    def post(self, message):
        (receipt,) = self._deliver(self._address(message), [Message.model_validate_json(message.model_dump_json())])
        return receipt

    def do(self, *what, **more):
        receipt = self.post(self.message(*what, **more))
        assert receipt.status == "accepted", receipt.text
        return receipt

    def book(self, instruction, by=ONE, approver=TWO):
        return self.do(approval(self.do(instruction, by)), approver)

    def refusal(self, message):
        before = [each.state for each in self._workflows.values()], len(self._journal)
        receipt = self.post(message)
        assert (receipt.status, receipt.by) == ("refused", message.by)
        assert ([each.state for each in self._workflows.values()], len(self._journal)) == before
        return receipt.answer.fact


def approval(proposed):
    return i.Approve(proposal=proposed.proposal, figures=proposed.figures)


def removal(name):
    return ChangeSigners(remove=(KEYS[name].fingerprint,))


@pytest.fixture
async def fund():
    return await InMemory.opened()


@pytest.fixture
def bidding(fund):
    fund.book(i.ReportDefault(member="D"))
    fund.do(DECISION)
    return fund


IN_EACH_WORKFLOW = PAYMENT, i.Advise(default="D", member="A", text="Sell it whole"), EXTENSION


@pytest.mark.parametrize("instruction", IN_EACH_WORKFLOW, ids=lambda each: each.kind)
def test_each_workflow_takes_an_instruction_only_under_its_senders_own_key(bidding, instruction):
    good = bidding.message(instruction, THREE)
    assert bidding.refusal(good.but(signature=None)) == "unsigned.missing"
    assert bidding.refusal(bidding.message(instruction, THREE, TWO)) == "unsigned.another-name"
    assert bidding.refusal(bidding.message(instruction, THREE, "stranger")) == "unsigned.unknown-key"
    assert bidding.refusal(bidding.message(instruction, THREE, WEB_SERVICE)) == "unsigned.only-vouched"
    assert bidding.refusal(good.but(key="another")) == "unsigned.not-this"
    assert bidding.refusal(good.but(signature=good.signature.but(value="A"))) == "unsigned.not-this"
    assert bidding.refusal(good.but(signature=good.signature.but(at=AT + timedelta(seconds=1)))) == "unsigned.not-this"
    assert bidding.post(good).status == "accepted"


@pytest.mark.parametrize("instruction", IN_EACH_WORKFLOW, ids=lambda each: each.kind)
def test_a_removed_signer_is_refused_by_workflows_that_were_already_running(bidding, instruction):
    signed_before = bidding.message(instruction, THREE)
    bidding.book(removal(THREE))
    assert bidding.refusal(signed_before) == "unsigned.unknown-key"
    bidding.do(instruction, ONE)


@pytest.mark.parametrize("instruction", [PAY_TO, EXTENSION], ids=lambda each: each.kind)
def test_what_a_removed_signer_proposed_cannot_be_approved(bidding, instruction):
    proposed = bidding.do(instruction, THREE)
    assert len(proposed.figures) == 40
    bidding.book(removal(THREE))
    assert bidding.refusal(bidding.message(approval(proposed), TWO)) == "signers.proposer-in-doubt"


def test_an_instruction_that_is_held_for_a_second_person_has_a_long_code_too(fund):
    fund.book(RequireSecondPerson(subject="no-reference", reason="Policy"))
    assert len(fund.do(PAYMENT).figures) == 40


def test_a_changed_amount_and_changed_figures_are_refused(fund):
    assert fund.refusal(fund.message(PAYMENT).but(instruction=PAYMENT.but(amount=2 * M))) == "unsigned.not-this"
    small, large = (fund.do(i.RecordOtherLoss(case=c, nature="tear-up", amount=M, reason="x")) for c in "YZ")
    signed = fund.message(approval(small), TWO)
    assert fund.refusal(signed.but(instruction=approval(large))) == "unsigned.not-this"
    fund.book(i.ReportDefault(member="D"))  # which changes the others' shares
    entries = len(fund._journal)
    assert fund.post(signed).answer.fact == "figures-changed"
    assert len(fund._journal) == entries


async def test_a_signature_serves_no_other_fund_whatever_its_id_and_no_drill(fund):
    signed = fund.message(PAYMENT)
    for other in (await InMemory.opened(id_="other"), await InMemory.opened(title="The same id and signers")):
        assert other.refusal(signed) == "unsigned.not-this"
        assert fund.refusal(other.message(PAYMENT)) == "unsigned.not-this"
    assert (await InMemory.opened(signers=(), id_="copy")).refusal(signed) == "unsigned.no-signers"


def test_a_signature_serves_once_even_when_its_business_key_is_free_again(fund):
    signed = fund.message(PAY_TO)
    proposed = fund.post(signed)
    assert fund.post(signed).status == "repeated"
    fund.do(i.Reject(proposal=proposed.proposal, reason="no"), TWO)
    assert fund.refusal(signed.but(id="again")) == "unsigned.used"
    early = fund.message(i.RecordMargin(default="D", amount=M))
    assert fund.refusal(early) == "not-in-default"
    fund.book(i.ReportDefault(member="D"))
    assert fund.refusal(early) == "unsigned.used"


@pytest.mark.parametrize("sign", [1, -1])
def test_a_signature_counts_for_fifteen_minutes_either_way(fund, sign):
    assert fund.refusal(fund.message(PAYMENT, at=AT + sign * timedelta(minutes=15, seconds=1))) == "unsigned.stale"
    fund.do(PAYMENT, at=AT + sign * timedelta(minutes=14, seconds=59))


def test_the_web_service_vouches_for_members_and_systems_and_for_nothing_else(bidding):
    bidding.do(BID, "A-trader", WEB_SERVICE)
    reported = bidding.do(i.ReportDefault(member="E"), "margin-system", WEB_SERVICE)
    assert bidding.refusal(bidding.message(BID, "A-trader", WEB_SERVICE).but(signature=None)) == "unsigned.missing"
    for instruction in (PAYMENT, approval(reported), BID.but(phoned_in=True), removal(THREE)):
        assert bidding.refusal(bidding.message(instruction, "anyone", WEB_SERVICE)) == "unsigned.only-vouched"
    assert bidding.refusal(bidding.message(BID, ONE)) == "unsigned.not-phoned-in"
    bidding.do(approval(reported), TWO)


def test_one_signature_covers_several_instructions_and_no_other(fund):
    unsigned = [fund.message(PAYMENT.but(reference=f"wire {n}")) for n in range(5)]
    root, paths = root_and_paths(
        [statement("main", fund.roster.fund_code, ONE, m.key, m.instruction, AT) for m in unsigned]
    )
    signature = Signature(signer=KEYS[ONE].fingerprint, at=AT, value=KEYS[ONE].sign_root(root))
    for message, path in zip(unsigned, paths, strict=True):
        signed = message.but(signature=signature.but(path=path))
        assert fund.refusal(signed.but(instruction=PAYMENT)) == "unsigned.not-this"
        assert fund.post(signed).status == "accepted"


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (ChangeSigners(remove=(KEYS[TWO].fingerprint, KEYS[THREE].fingerprint)), "too-few"),
        (ChangeSigners(add=(signer("an alias", ONE),)), "key-twice"),
        (ChangeSigners(add=(signer("an alias", WEB_SERVICE),)), "key-twice"),
        (ChangeSigners(add=(signer(ONE.upper(), "stranger"),)), "name-twice"),
        (ChangeSigners(add=(signer("\u043eperator-1", "stranger"),)), "name-twice"),
        (removal("stranger"), "no-such-key"),
        (ChangeSigners(), "no-change"),
    ],
)
def test_a_change_must_leave_two_people_with_keys_of_their_own(fund, change, why):
    assert fund.refusal(fund.message(change)) == f"signers.{why}"


def test_a_fund_does_not_open_with_one_person_however_many_keys_they_have():
    with pytest.raises(ValidationError, match="at least two signers"):
        Opening(id="main", by=ONE, members=PUBLISHED, signers=(signer(ONE), signer(ONE, TWO), signer(WEB_SERVICE)))


async def test_a_spare_key_replaces_a_lost_one_and_is_never_a_second_person():
    fund = await InMemory.opened((signer(ONE), signer(ONE, THREE), signer(TWO)))
    assert fund.roster.cannot_lose == [TWO]
    by_the_thief = fund.do(PAY_TO, ONE)
    fund.do(i.MoveClock(to=AT + timedelta(minutes=1)), TWO)
    proposed = fund.do(removal(ONE).but(add=(signer(ONE, "stranger"),)), TWO)
    assert fund.refusal(fund.message(i.Reject(proposal=proposed.proposal, reason="no"), ONE)) == "signers.own-removal"
    assert fund.refusal(fund.message(approval(by_the_thief), ONE, THREE)) == "own-proposal"
    fund.do(approval(proposed), ONE, THREE)
    assert fund.refusal(fund.message(PAYMENT, ONE)) == "unsigned.unknown-key"
    assert fund.refusal(fund.message(approval(by_the_thief), TWO)) == "signers.proposer-in-doubt"
    fund.do(PAYMENT, ONE, "stranger")


async def test_two_people_give_a_running_fund_its_first_signers():
    fund = await InMemory.opened(signers=())
    fund.book(i.ReportDefault(member="D"))
    fund.do(DECISION)
    planted = fund.do(PAY_TO, ONE)
    fund.do(i.MoveClock(to=AT + timedelta(minutes=1)))
    fund.book(ChangeSigners(add=EVERYONE))
    for instruction in IN_EACH_WORKFLOW:
        assert fund.refusal(fund.message(instruction).but(signature=None)) == "unsigned.missing"
        fund.do(instruction)
    assert fund.refusal(fund.message(approval(planted), TWO)) == "signers.proposer-in-doubt"
