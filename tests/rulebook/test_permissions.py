"""The fund's own steps enforce permissions, limits and second persons, whatever way a message came by."""

from decimal import Decimal
from typing import Literal

import pytest

from rulebook import closeout as c
from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.facts import RuleError
from rulebook.fund import controls, signers
from rulebook.fund.books import Books
from rulebook.granting import RequireSecondPerson, SetPermissions
from rulebook.permissions import EVERY, Grant
from rulebook.revisions import Revision
from rulebook.signers import ChangeSigners
from tests.rulebook.procedure.staging import Stage, amendment, approval, decision, outcome, submission
from tests.rulebook.procedure.tree import Tree, account
from tests.signing import THREE, signer
from tests.support import ONE, PUBLISHED_BIDS, TWO, M

CENT = Decimal("0.01")


def refused(tree, instruction, by):
    before = dict(tree.states), len(tree.journal)
    receipt = tree.send(instruction, by)
    assert (receipt.status, (tree.states, len(tree.journal))) == ("refused", before), receipt.text
    return receipt.text


def test_an_approval_over_the_limit_is_refused_with_nothing_booked_and_one_at_the_limit_is_taken():
    tree = Tree()
    tree.do(i.ReportDefault(member="D", margin=40 * M))
    tree.do(i.DecideAuction(default="D", cut_short="no time"))
    tree.do(SetPermissions(person="junior", approve=True, up_to=75 * M - CENT))
    tree.do(SetPermissions(person="senior", approve=True, up_to=75 * M))
    tree.do(c.RecordCost(default="D", amount=70 * M, reason="Close-out"))
    charge = tree.send(i.RecordLoss(default="D", amount=5 * M))  # it names only a part of what it moves
    for name in ("junior", " JUNIOR"):
        assert "is for $75,000,000.00" in refused(tree, approval(charge), name)
    assert "looks like" in refused(tree, approval(charge), "juni\u043er")
    assert tree.approve(charge, "senior").entry == len(tree.journal)


def test_a_proposal_with_no_amount_is_beyond_every_limit_and_an_auditor_approves_nothing():
    tree = Tree()
    tree.do(SetPermissions(person="senior", approve=True, up_to=900 * M))
    tree.do(SetPermissions(person="auditor", audit=True))
    proposed = tree.send(u.SetPayTo(account="Another bank"))
    assert "someone with no limit" in refused(tree, approval(proposed), "senior")
    assert "permission approve" in refused(tree, approval(proposed), "auditor")
    assert "approve or treasury" in refused(tree, i.Reject(proposal=proposed.proposal, reason="no"), "auditor")
    assert tree.state.upkeep.pay_to is None


def test_a_default_and_its_auction_follow_the_funds_list_as_it_changes():
    stage = Stage()
    stage.book(SetPermissions(person="cashier", treasury=True))
    stage.book(SetPermissions(person="junior", approve=True, up_to=50 * M))
    assert "run-default" in stage.refusal(decision(), "cashier")
    stage.decide()
    assert "run-default" in stage.refusal(amendment(cancel=True), "cashier")
    assert "run-default" in stage.refusal(submission("A", *PUBLISHED_BIDS["A"]), "cashier")
    for person in (ONE, TWO):
        stage.book(SetPermissions(person=person, operator=True))
    stage.book(SetPermissions(person="others"))
    assert "run-default" in stage.refusal(submission("A", *PUBLISHED_BIDS["A"], phoned_in=True), "stranger")
    stage.bid(*PUBLISHED_BIDS)  # members' people are on no list
    stage.wait(60)
    proposed = stage.do(outcome())
    assert "is for $75,000,000.00" in stage.refusal(approval(proposed), "junior")
    assert "permission approve" in stage.refusal(approval(proposed), "stranger")
    assert stage.auction().phase == "approval"
    stage.book(SetPermissions(person="junior", approve=True, up_to=75 * M))
    stage.do(approval(proposed), "junior")


def test_permissions_are_changed_only_by_two_administrators_and_two_always_remain():
    tree = Tree()
    assert "fewer than two" in tree.send(SetPermissions(person="others")).text
    for person in (ONE, TWO):
        tree.do(SetPermissions(person=person, administer=True))
    tree.do(SetPermissions(person="approver", approve=True, up_to=M))
    tree.do(SetPermissions(person="others"))
    assert "fewer than two" in tree.refusal(SetPermissions(person=TWO, audit=True))
    assert "looks like" in tree.refusal(SetPermissions(person="\u0430pprover", approve=True))
    raised = SetPermissions(person="approver", approve=True)
    assert "administer" in refused(tree, raised, "approver")
    assert "administer" in refused(tree, approval(proposed := tree.send(raised)), "approver")
    assert tree.approve(proposed).status == "accepted"
    assert "treasury" in tree.refusal(i.RecordPayment(member="A", amount=M))
    tree.do(SetPermissions(person="approver"))
    assert set(tree.state.controls.people) == {ONE, TWO}


def test_a_payment_with_no_reference_waits_for_a_second_person_where_the_fund_requires_one():
    tree = Tree()
    tree.do(RequireSecondPerson(subject="no-reference"))
    tree.do(SetPermissions(person="junior", approve=True, up_to=M))
    before = tree.state.balance("A")
    held = tree.send(i.RecordPayment(member="A", amount=2 * M, reference=" - "))
    assert (held.proposal, held.entry, tree.state.balance("A")) == ("record-payment-1", None, before)
    assert tree.lines(held)["Amount"] == "$2,000,000.00"
    assert "another person" in refused(tree, approval(held), ONE)
    assert "at most $1,000,000.00" in refused(tree, approval(held), "junior")
    assert tree.send(i.RecordPayment(member="B", amount=M, reference="wire-1")).entry
    entry = tree.entry(tree.approve(held).entry)
    assert (entry.by, entry.approved_by, tree.state.balance("A")) == (ONE, TWO, before + 2 * M)
    tree.do(RequireSecondPerson(subject="no-reference", lift=True))
    assert tree.send(i.RecordPayment(member="A", amount=3 * M)).entry
    assert "cannot be required" in tree.refusal(RequireSecondPerson(subject="approve"))


def test_a_cost_in_a_customers_account_waits_and_one_in_the_firms_does_not():
    tree = Tree()
    tree.do(RequireSecondPerson(subject="restricted-account"))
    tree.do(i.ReportDefault(member="D", accounts=(account("clients"), account("house", "firm"))))
    held = tree.send(c.RecordCost(default="D", account="clients", amount=M, reason="Fees"))
    assert held.entry is None
    assert tree.send(c.RecordCost(default="D", account="house", amount=2 * M, reason="Fees")).entry
    assert tree.entry(tree.approve(held).entry).approved_by == TWO  # though another entry came in between


@pytest.mark.parametrize("earlier", [True, False])
def test_a_look_alike_cannot_approve_but_an_earlier_revisions_step_stands(earlier):
    stage = Stage(revision=Revision(Revision.LOOK_ALIKE_NAMES_ARE_REFUSED - earlier))
    proposed = stage.do(u.SetPayTo(account="Another bank"), "Ann Lee")
    assert stage.send(approval(proposed), "\u0410nn Lee").status == ("accepted" if earlier else "refused")


def test_an_instruction_whose_class_names_no_permission_is_for_operators_alone():
    class Novel(i.Direct, repeatable=False):
        kind: Literal["novel"] = "novel"

    assert Grant().has(Novel.needs)
    assert not any(Grant(permissions=tuple(set(EVERY) - {lacking})).has(Novel.needs) for lacking in EVERY)


def test_in_a_fund_with_signers_two_of_the_signers_must_be_able_to_administer():
    tree = Tree(signers=[signer(name) for name in (ONE, TWO, THREE)])
    books = Books(tree.state, "key", ONE, tree)
    shown = controls.set_permissions(books, SetPermissions(person=THREE, approve=True))
    assert "Only two signers may administer" in str(shown.lines[-1][1])
    with pytest.raises(RuleError, match="fewer than two signers who may administer"):
        controls.set_permissions(books.draft("key", ONE), SetPermissions(person=TWO, approve=True))
    with pytest.raises(RuleError, match="fewer than two signers who may administer"):
        signers.change(books, ChangeSigners(remove=[signer(TWO).fingerprint]))
