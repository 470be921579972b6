"""Costs, shortfalls and surpluses of a defaulter's accounts. X has 10 million in the fund."""

import pytest

from rulebook import closeout as c
from rulebook import instructions as i
from rulebook.fund.losses import ChargeDetail
from tests.rulebook.procedure.tree import Tree, account
from tests.support import PLAIN, M

RETURN = c.ReturnSurplus(default="X", accounts=("rich",), to="the trustee")


@pytest.fixture
def tree():
    made = Tree(PLAIN)
    made.do(i.ReportDefault(member="X", accounts=(account("house", "firm", 5), account("rich"), account("poor"))))
    made.do(i.DecideAuction(default="X"))
    return made


def cost(millions, id_=None):
    return c.RecordCost(default="X", amount=millions * M, reason="closed out", account=id_)


def lose(tree, millions=0, id_=None):
    entry = tree.do(i.RecordLoss(default="X", amount=millions * M, account=id_)).entry
    return ChargeDetail.model_validate(tree.entry(entry).detail).charge.loss / M


def held(tree, id_):
    return tree.state.accounts.get(f"restricted:X/{id_}", 0) / M


def test_one_account_s_gain_meets_no_other_s_loss_but_the_firm_s_gain_does(tree):
    for each in (cost(-3, "rich"), cost(14, "poor"), cost(-1), cost(-2, "house")):
        tree.do(each)
    assert (lose(tree), held(tree, "rich"), held(tree, "poor")) == (1, 13, 0)
    assert tree.state.account("margin", "X") == 4 * M


def test_a_surplus_is_returned_after_the_first_loss_and_later_costs_then_fall_on_others(tree):
    assert "until the first loss" in tree.refusal(RETURN)
    lose(tree, 4, "rich")
    tree.do(cost(1, "rich"))
    assert "no loss has met yet" in tree.refusal(RETURN)
    assert lose(tree) == 0
    returned = tree.do(RETURN)
    assert "will fall on" in tree.lines(returned)["Warning"]
    assert (held(tree, "rich"), tree.entry(returned.entry).movements[0].amount) == (0, 5 * M)
    assert "Nothing is left" in tree.refusal(RETURN)
    assert "firm account" in tree.refusal(RETURN.but(accounts=("house",)))
    assert "fall on others" in tree.do(cost(2, "rich")).warnings[0]
    assert lose(tree) == 2


def test_a_later_gain_is_a_recovery_up_to_the_shortfall_and_then_a_surplus(tree):
    lose(tree, 31, "poor")  # members bear 6 of a shortfall of 21
    assert "now a recovery" in tree.refusal(cost(-1, "poor"))
    tree.do(i.RecordRecovery(case="X", amount=20 * M, account="poor"))
    assert (held(tree, "poor"), tree.state.cases["X"].claims.total) == (0, 0)
    last = tree.do(i.RecordRecovery(case="X", amount=3 * M, account="poor"))
    assert (held(tree, "poor"), tree.state.account("estate", "X")) == (2, 15 * M)
    tree.do(i.Reverse(entry=last.entry, reason="a slip"))
    assert (held(tree, "poor"), tree.state.cases["X"].accounts["poor"].recovered) == (0, 20 * M)


def test_a_cost_is_reversed_only_while_no_loss_rests_on_it(tree):
    entry = tree.do(cost(12, "poor")).entry
    lose(tree)
    assert "Reverse" in tree.refusal(i.Reverse(entry=entry, reason="a slip")).title()
    tree.do(i.Reverse(entry=entry + 1, reason="a slip"))
    tree.do(i.Reverse(entry=entry, reason="a slip"))
    assert (lose(tree), held(tree, "poor"), tree.state.cases["X"].accounts["poor"].shortfall) == (0, 10, 0)


def test_an_account_whose_type_is_corrected_takes_its_collateral_and_its_costs_with_it(tree):
    tree.do(cost(2, "house"))
    wrong = tree.do(cost(1, "house")).entry
    corrected = tree.do(c.RecordAccounts(default="X", accounts=(account("house", "customer", 6),), remove=("poor",)))
    assert "(was firm, collateral $5,000,000.00" in tree.lines(corrected)["Account house"]
    tree.do(i.Reverse(entry=wrong, reason="a slip"))
    assert "cannot be removed" in tree.refusal(c.RecordAccounts(default="X", remove=("house",)))
    assert (lose(tree), held(tree, "house"), held(tree, "poor"), tree.state.account("margin", "X")) == (0, 4, 0, 0)
    assert "has charged its first loss" in tree.refusal(c.RecordAccounts(default="X", accounts=(account("late"),)))


def test_a_return_is_not_reversed_while_others_bear_a_cost_that_the_surplus_would_meet(tree):
    lose(tree, 4, "rich")
    undo = i.Reverse(entry=(returned := tree.do(RETURN).entry), reason="it was never paid")
    assert (lose(tree, 5, "rich"), lose(tree, 11, "poor")) == (5, 1)
    assert f"Entry {returned + 1} charged a shortfall of account rich" in tree.refusal(undo)
    for entry in (returned + 2, returned + 1):
        tree.do(i.Reverse(entry=entry, reason="to be booked again"))
    lose(tree, 11, "poor")
    tree.do(undo)
    assert (lose(tree, 5, "rich"), held(tree, "rich")) == (0, 1)


def test_a_gain_that_repaid_a_shortfall_is_not_reversed_while_a_later_gain_is_kept(tree):
    lose(tree, 31, "poor")
    first, second = (tree.do(i.RecordRecovery(case="X", amount=m * M, account="poor")).entry for m in (21, 8))
    undo = i.Reverse(entry=first, reason="it never came")
    assert f"Entry {second} left a later gain in account poor" in tree.refusal(undo)
    tree.do(i.Reverse(entry=second, reason="to be booked again"))
    tree.do(undo)
    tree.do(i.RecordRecovery(case="X", amount=8 * M, account="poor"))
    assert (held(tree, "poor"), tree.state.cases["X"].claims.total) == (0, 0)
