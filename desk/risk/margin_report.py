"""A margin run, for people and for programs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import Any

from rich.console import Console
from rich.progress import Progress as Bar

from desk.console.output import print_table, say, warn
from rulebook.margin.model import AccountMargin, Margins, Settings
from rulebook.margin.parameters import MarginRules
from rulebook.margin.requirement import Progress
from rulebook.margin.stress import MemberRisk
from rulebook.money import ZERO
from rulebook.words import dollars

_MODEL = "Backstop's own model of Rule 601(c): the rule gives none of its parameters but the floor's years."
SECONDS_BETWEEN_LINES = 30


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on standard error when that is a terminal, and otherwise a line now and then, for a log."""
    console, last = Console(stderr=True), monotonic()
    with Bar(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task("Margining", total=None)

        def show(done: int, of: int) -> None:
            nonlocal last
            bar.update(task, completed=done, total=of)
            if not console.is_terminal and monotonic() - last >= SECONDS_BETWEEN_LINES:
                last = monotonic()
                warn(f"Margining: {done / of:.0%} done.")

        yield show


def warnings(margins: Margins, rules: MarginRules) -> list[str]:
    short = [
        f"{f.symbol} has prices only from {f.first_day}: its floor is not the {rules.floor_years} years of Rule 601(c)"
        for f in margins.factors
        if f.short_history
    ]
    filled = [
        f"{f.symbol} has no price on {f.missing_prices:,} of its days, which took the price before them"
        for f in margins.factors
        if f.missing_prices
    ]
    return [*short, *filled, *map(str, margins.warnings)]


def as_json(margins: Margins, risks: Sequence[MemberRisk], rules: MarginRules, settings: Settings) -> dict[str, Any]:
    return {
        "as_of": margins.as_of,
        "model": _MODEL,
        "seed": settings.seed,
        "rate": settings.rate,
        "parameters": rules,
        "short_history": any(factor.short_history for factor in margins.factors),
        "warnings": warnings(margins, rules),
        "accounts": margins.accounts,
        "members": risks,
        "factors": margins.factors,
    }


def _basis(account: AccountMargin) -> str:
    if account.override_reason is not None:
        return "fixed"
    if account.short_option_minimum > max(account.current_shortfall, account.floor_shortfall, ZERO):
        return "minimum"
    return "floor" if account.floor_shortfall > account.current_shortfall else "current"


def _print_accounts(accounts: Sequence[AccountMargin]) -> None:
    print_table(
        "Accounts",
        ["Member", "Account", "NAV", "Risk margin", "Requirement", "Standard error", "Set by"],
        [(a.member, a.account, a.nav, a.risk_margin, a.requirement, a.standard_error, _basis(a)) for a in accounts],
    )
    for a in accounts:
        if a.override_reason is not None:
            model = dollars(a.model_requirement)
            say(f"{a.member} {a.account} is fixed by management, in place of {model}: {a.override_reason}")
        if a.uncredited_options:
            worth = dollars(a.uncredited_options)
            say(f"{a.member} {a.account} holds long options worth {worth}, which give no credit in such an account.")
    print_table(
        "The model's risk margin: the larger shortfall or else the minimum, plus the last two columns",
        [
            "Member",
            "Account",
            "Current shortfall",
            "Floor shortfall",
            "Minimum",
            "Liquidation cost",
            "Fixed by contract",
        ],
        [
            (
                *(a.member, a.account, a.current_shortfall, a.floor_shortfall, a.short_option_minimum),
                *(a.liquidation_cost, a.fixed_margin),
            )
            for a in accounts
        ],
    )


def print_margins(
    margins: Margins, risks: Sequence[MemberRisk], rules: MarginRules, settings: Settings, collateral: bool
) -> None:
    say(f"Margin as of {margins.as_of}", bold=True)
    say(
        f"{rules.confidence_percent:f}% expected shortfall over {rules.horizon_days} days; {rules.scenarios:,} "
        f"scenarios; seed {settings.seed}; interest at {settings.rate.normalize():f}%.\n{_MODEL}"
    )
    _print_accounts(margins.accounts)
    if collateral:
        print_table(
            "Collateral",
            ["Member", "Account", "Requirement", "Counts for", "Excess or deficit"],
            [(a.member, a.account, a.requirement, a.collateral_value, a.excess) for a in margins.accounts],
        )
    print_table(
        "Members",
        ["Member", "Requirement", "Total risk", "OTC risk margin"],
        [(risk.member, risk.requirement, risk.total_risk, risk.otc_risk_margin) for risk in risks],
    )
    if risks[0].exposures:
        worst = [(risk.member, *max(risk.exposures.items(), key=lambda item: item[1])) for risk in risks]
        rows = [(member, scenario if amount else "none", amount) for member, scenario, amount in worst]
        print_table("Stress exposure beyond the requirement", ["Member", "Worst scenario", "Exposure"], rows)
