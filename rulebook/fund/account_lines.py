"""Accounts among an approver's figures."""

from collections.abc import Mapping
from itertools import islice

from rulebook.approval import Lines
from rulebook.facts import Fact, digest_of_facts, fact
from rulebook.occ.accounts import AccountTerms

MOST_LINES = 25


def account_lines(shown: Mapping[str, Fact]) -> Lines:
    """Thousands cannot be read as lines. The rest are hashed, so that the figures code still covers each of them."""
    lines: Lines = {fact("label.account", account=id_): said for id_, said in islice(shown.items(), MOST_LINES)}
    if rest := list(shown.items())[MOST_LINES:]:
        lines["more-accounts"] = fact("more-accounts", count=len(rest), code=digest_of_facts(rest)[:12])
    return lines


def terms_of(account: AccountTerms, was: AccountTerms | None = None) -> Fact:
    positions = account.positions and account.positions[:12]
    before = was and terms_of(was)
    return fact(
        "account-terms", type=account.type, collateral=account.collateral, nav=account.nav, file=positions, was=before
    )
