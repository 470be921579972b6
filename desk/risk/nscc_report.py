"""A member's required deposit, for people and for programs."""

from typing import Any

from desk.console.output import print_table, say
from rulebook.calendar import central
from rulebook.nscc.model import Deposit
from rulebook.nscc.parameters import NsccRules
from rulebook.words import spoken


def _assumptions(deposit: Deposit, rules: NsccRules) -> list[dict[str, str]]:
    return [
        {"parameter": name, "value": str(getattr(rules, name)), "about": str(NsccRules.model_fields[name].description)}
        for name in deposit.assumed
    ]


def as_json(deposit: Deposit, rules: NsccRules) -> dict[str, Any]:
    return deposit.model_dump() | {
        "components": deposit.components,
        "lines": [line.model_dump() | {"citation": line.citation} for line in deposit.lines],
        "due": deposit.due and central(deposit.due),
        "cash_due": deposit.cash_due and central(deposit.cash_due),
        "assumed": _assumptions(deposit, rules),
    }


def _print_pledges(deposit: Deposit) -> None:
    rows = [
        (
            *(p.id + " †" * bool(p.assumed), p.market_value, p.ineligible, f"{p.haircut_percent:f}%"),
            *((p.over_limit, f"{p.over_limit_percent:f}%") if p.over_limit else (None, None)),
            p.value,
        )
        for p in deposit.pledges
    ]
    headers = ["Security", "Market value", "Ineligible", "Haircut", "Over the limit", "Haircut on that", "Counts for"]
    print_table("Pledged securities, II.(A)1 and III.(A)", headers, rows)


def _print_call(deposit: Deposit) -> None:
    rows = [
        ("II.(A)", "Required in cash", deposit.cash_required),
        ("", "Cash on deposit", deposit.cash),
        ("III.(A)", "Cash and securities, after haircuts", deposit.collateral_value),
        ("", "Excess", deposit.excess) if deposit.excess else ("", "Deficiency", deposit.deficiency),
        ("II.(C), (D)", "Call", deposit.call),
        ("II.(A)", "Least part of the call in cash", deposit.call_in_cash),
    ]
    print_table("The call", ["Paragraph", "Figure", "Amount"], rows)


def print_deposit(deposit: Deposit, rules: NsccRules) -> None:
    rows = [(line.paragraph, str(line.title) + " †" * bool(line.assumed), line.amount) for line in deposit.lines]
    print_table(
        f"{deposit.member}: required deposit as of {deposit.as_of}, NSCC Procedure XV (SR-NSCC-2015-003)",
        ["Paragraph", "Charge", "Amount"],
        [*rows, ("", "Required Deposit", deposit.required_deposit)],
    )
    print_table("Working", ["Paragraph", "How"], [(n.paragraph, n.working) for n in deposit.lines if n.working])
    if deposit.pledges:
        _print_pledges(deposit)
    _print_call(deposit)
    if deposit.due and deposit.cash_due:
        cash = f"; cash by {spoken(deposit.cash_due)} †" if deposit.cash_due != deposit.due else ""
        say(f"Due by {spoken(deposit.due)}{cash} (II.(B)).")
    elif deposit.call:
        say(f"Due within {rules.call_minutes} minutes of the demand (II.(B)).")
    if assumed := _assumptions(deposit, rules):
        title = "† Assumed: the filing does not give these values. Set them with --parameters."
        print_table(title, ["Parameter", "Value", "About"], [tuple(row.values()) for row in assumed])
