"""How a defaulter's accounts stood at a loss (17 CFR 39.16(c)(2))."""

from collections.abc import Iterator
from decimal import Decimal

from desk.explain.history import Booked, History
from desk.explain.model import Step
from desk.explain.working import Working, less, plus, usd
from rulebook.money import ZERO, total
from rulebook.occ.accounts import SEGREGATION, Met
from rulebook.words import dollars

MOST_SHOWN = 100


def accounts_step(history: History, booked: Booked, own: bool) -> Iterator[Step]:
    """Other members are shown only the accounts that bear on their charge. The defaulter is shown the rest too."""
    accounts = history.fund.cases[booked.case].accounts
    if not accounts:
        return
    text = (
        "A customers', market makers' or segregated futures account meets its own costs from its own collateral, and "
        "no other account's. Only its shortfall joins the loss. The firm's accounts are pooled in the first layer."
    )
    work = Working("accounts", "The defaulter's accounts", SEGREGATION, text, "accounts-apart", "account-shortfall")
    for account in [each for each in accounts.values() if not each.restricted][:MOST_SHOWN]:
        work.given(f"Collateral of firm account {account.id}", account.collateral)
    met = sorted(booked.detail.accounts, key=lambda each: -each.shortfall)
    shortfalls = [_account(work, each) for each in met[:MOST_SHOWN]]
    if rest := met[MOST_SHOWN:]:
        shortfalls.append(work.given(f"Shortfalls of {len(rest):,} more accounts", total(m.shortfall for m in rest)))
    if met:
        work.money("All shortfalls", plus(filter(None, shortfalls)), total(shortfalls))
    touched = {each.account for each in met}
    for account in [a for a in accounts.values() if own and a.restricted and a.id not in touched][:MOST_SHOWN]:
        fate = "ported with it" if account.ported_to else "not touched by this loss"
        work.fact(f"Account {account.id}", f"collateral of {dollars(account.collateral)}, {fate}")
    yield work.step()


def _account(work: Working, met: Met) -> Decimal:
    held = work.given(f"Collateral left in account {met.account}", met.collateral)
    costs = work.given(f"New costs of account {met.account}, less its gains", met.costs)
    applied = work.money(f"Met by the collateral of {met.account}", f"min({usd(costs)}; {usd(held)})", met.applied)
    work.money(f"Surplus of {met.account}, held apart", less(held, applied), met.left)
    return work.money(f"Shortfall of {met.account}", less(costs, applied), met.shortfall) or ZERO
