"""`backstop margin`: Monte Carlo margin under OCC Rule 601(c)."""

import os
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from desk.cli.reading import reads_tables
from desk.cli.rules import HouseOption, house_rules
from desk.console.output import AsJson, check_csv_targets, print_json, warn, write_file
from desk.errors import InputError

if TYPE_CHECKING:
    from desk.files import ReadOptions
    from rulebook.margin.model import Book

app = typer.Typer()
_PRICES = (
    "Daily closes: a date and a column for each symbol, or files as they were downloaded. "
    "Give several if you like, and write SYMBOL=FILE for one that names no symbol."
)


def _file(about: str) -> Any:
    return typer.Option(metavar="FILE", help=about)


def _cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(allowed or 1, 256)


def _whose_accounts(book: "Book", member: str | None) -> str:
    members = sorted({row.member for row in book.positions} | {row.member for row in book.accounts})
    if member is None and len(members) == 1:
        return members[0]
    if member is None or member not in members:
        cause = f"{member} has no account in these files" if member else "a default is one member's"
        listed = ", ".join(members[:10]) + (" and others" if members[10:] else "")
        raise InputError(f"--write-accounts: {cause}. Give --member with one of {listed}.")
    return member


@app.command()
@reads_tables()
def margin(
    options: "ReadOptions",
    positions: Annotated[
        Path,
        typer.Argument(
            metavar="POSITIONS",
            help="CSV or XLSX: member, account, kind (stock, future, call or put), underlying, quantity; "
            "a multiplier for contracts; expiry, strike, and volatility or price for options.",
        ),
    ],
    prices: Annotated[list[Path], typer.Option(metavar="HISTORY", help=_PRICES)],
    more_prices: Annotated[list[Path] | None, typer.Argument(metavar="", hidden=True)] = None,  # --prices *.csv
    accounts: Annotated[Path | None, _file("Each account's type, OTC eligibility and any fixed amount.")] = None,
    collateral: Annotated[Path | None, _file("Cash, and securities to haircut or to simulate.")] = None,
    stress: Annotated[Path | None, _file("Named scenarios: scenario, underlying, price_change in per cent.")] = None,
    members: Annotated[Path | None, _file("Names, groups, open interest and volume, for the files written.")] = None,
    write_members: Annotated[Path | None, _file("Write the CSV that `fund allocate` and `fund open` read.")] = None,
    write_exposures: Annotated[Path | None, _file("Write the CSV that `fund size` reads. Needs --stress.")] = None,
    write_accounts: Annotated[
        Path | None, _file("Write one member's accounts as the CSV that a default takes.")
    ] = None,
    member: Annotated[str | None, typer.Option(metavar="ID", help="Whose accounts --write-accounts writes.")] = None,
    as_of: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="By default, the history's last day.")
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="The random seed. The same seed gives the same figures.")
    ] = 0,
    scenarios: Annotated[int | None, typer.Option(metavar="N", help="How many to simulate; 10,000 by default.")] = None,
    rate: Annotated[str, typer.Option(metavar="PERCENT", help="Yearly interest, for option values.")] = "0",
    allow_short_history: Annotated[
        bool, typer.Option("--allow-short-history", help="Accept under ten years of prices, and flag the result.")
    ] = False,
    parameters: Annotated[Path | None, _file("JSON or TOML that changes the model's parameters.")] = None,
    threads: Annotated[
        int | None, typer.Option(min=1, max=256, metavar="N", help="One for each core by default. No figure changes.")
    ] = None,
    house: HouseOption = None,
    as_json: AsJson = False,
) -> None:
    """Margin accounts by simulation, under Rule 601(c).

    Gives each account's NAV, risk margin and requirement, with the simulation's standard error. No server is needed.
    """
    from desk.files import validated
    from desk.risk import feeds, margin_report
    from desk.risk.inputs import MarginFiles, read_book, read_rules
    from desk.risk.prices import PriceFile
    from rulebook.facts import RuleError
    from rulebook.margin.estimation import ShortHistory
    from rulebook.margin.model import Settings
    from rulebook.margin.parameters import MarginRules
    from rulebook.margin.requirement import margin_requirements
    from rulebook.margin.stress import member_risks

    if write_exposures and not stress:
        raise InputError("--write-exposures needs --stress, the scenarios to measure exposure in")
    if member and not write_accounts:
        raise InputError("--member only says whose accounts --write-accounts writes; give both, or neither")
    price_files = [PriceFile.given_as(text) for text in (*prices, *(more_prices or ()))]
    histories = ", ".join(file.source.name for file in price_files)
    files = MarginFiles(positions, price_files, accounts, collateral, stress, members)
    check_csv_targets([write_members, write_exposures, write_accounts], [*files.paths(), parameters])
    owner = house_rules(None, None, house).house if house else None
    rules, calendar = read_rules(MarginRules, parameters)
    calendar = calendar.of(owner) if owner else calendar
    if scenarios is not None:
        rules = validated(MarginRules, rules.model_dump() | {"scenarios": scenarios}, "options")
    chosen = {"seed": seed, "rate": rate.removesuffix("%"), "allow_short_history": allow_short_history}
    settings = validated(Settings, chosen | {"threads": threads or _cores()}, "options")

    doubts: list[str] = []

    def doubt(text: str) -> None:
        doubts.append(text)
        options.warn(text)

    with margin_report.progress_bar() as progress:
        book, history, facts = read_book(files, replace(options, warn=doubt), calendar, as_of.date() if as_of else None)
        whose = _whose_accounts(book, member) if write_accounts else None
        try:
            margins = margin_requirements(book, history, rules, settings, calendar, progress)
        except ShortHistory as error:
            raise InputError(f"{histories}: {error}. Supply more, or insist with --allow-short-history.") from None
        except RuleError as error:
            raise InputError(f"{positions.name} with {histories}: {error}") from None

    risks = member_risks(margins.accounts)
    for target, content in ((write_members, feeds.members_file), (write_exposures, feeds.exposures_file)):
        if target:
            write_file(target, content(risks, facts))
    if write_accounts:
        write_file(write_accounts, feeds.accounts_file([a for a in margins.accounts if a.member == whose]))
    if as_json:
        result = margin_report.as_json(margins, risks, rules, settings)
        print_json(result | {"warnings": [*result["warnings"], *doubts]})
    else:
        margin_report.print_margins(margins, risks, rules, settings, collateral=collateral is not None)
    for warning in margin_report.warnings(margins, rules):
        warn(f"Warning: {warning}.")
    if write_members and not any(risk.otc_risk_margin for risk in risks):
        warn("Warning: no member has OTC risk margin, so none could bid in an auction. See otc_eligible in --accounts.")
