"""The `backstop fund` commands that need no server: size, allocate, collateral, report and interest."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal
from unicodedata import normalize

import typer

from desk.cli.reading import reads_tables
from desk.cli.rules import EditionOption, HouseOption, ParametersOption, house_rules, warn_of_face_value
from desk.console.output import AsJson, check_csv_targets, print_json, write_file

if TYPE_CHECKING:
    from desk.files import ReadOptions

app = typer.Typer(no_args_is_help=True, help="Size the clearing fund, and manage contributions and deposits.")

Authority = Literal["risk-committee", "executive-chairman", "chief-administrative-officer", "chief-operating-officer"]
_Cause = Literal["deficit", "adjustment", "resizing", "amendment", "cash-increase"]
_At = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="When notice is given, such as 2026-03-02T08:00, house time. [default: now]"),
]
_Cash = Annotated[
    str | None, typer.Option(metavar="AMOUNT", help="The cash requirement in force, if it is temporarily raised.")
]
HoldingsArgument = Annotated[
    Path,
    typer.Argument(metavar="HOLDINGS", help="Deposits: member, kind (cash or government), market_value, maturity."),
]
CashArgument = Annotated[Path, typer.Argument(metavar="CASH", help="Cash on deposit: date, member, cash.")]
EarnedArgument = Annotated[
    Path, typer.Argument(metavar="EARNED", help="Interest at the Federal Reserve: date, interest.")
]
UndocumentedOption = Annotated[
    list[str] | None,
    typer.Option(metavar="ID", help="A member without tax documentation, whose share is withheld. May be repeated."),
]


@app.command()
@reads_tables()
def size(
    options: "ReadOptions",
    exposures: Annotated[
        Path | None,
        typer.Argument(metavar="EXPOSURES", help="Sizing stress tests: scenario, member, group, exposure."),
    ] = None,
    previous_size: Annotated[str | None, typer.Option(metavar="AMOUNT", help="Last month's size.")] = None,
    facilities: Annotated[str | None, typer.Option(metavar="AMOUNT", help="Committed liquidity facilities.")] = None,
    current_size: Annotated[
        str | None, typer.Option(metavar="AMOUNT", help="The size in force, in place of EXPOSURES.")
    ] = None,
    cash: _Cash = None,
    sufficiency: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Sufficiency stress tests, with the columns of EXPOSURES.")
    ] = None,
    collected: Annotated[
        list[str] | None,
        typer.Option(metavar="MEMBER=AMOUNT", help="Margin collected on a sufficiency exposure. May be repeated."),
    ] = None,
    deficits: Annotated[str | None, typer.Option(metavar="AMOUNT", help="Members' unpaid deficits, in all.")] = None,
    settlements: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Expected settlements: member, settlement, liquidity.")
    ] = None,
    increase: Annotated[str | None, typer.Option(metavar="AMOUNT", help="Raise the size for a time.")] = None,
    cash_increase: Annotated[
        str | None, typer.Option(metavar="AMOUNT", help="Raise the cash requirement for a time.")
    ] = None,
    by: Annotated[Authority | None, typer.Option(help="Who decided on the temporary increase.")] = None,
    at: _At = None,
    edition: EditionOption = None,
    parameters: ParametersOption = None,
    house: HouseOption = None,
    as_json: AsJson = False,
) -> None:
    """Work out the fund's size (Rules 609, 1001).

    Give EXPOSURES for the monthly size, or --current-size within a month. No fund is changed.
    """
    from desk.sizing.inputs import member_amounts, moment_option, optional_amount
    from desk.sizing.size import SizeRequest, size_fund
    from desk.sizing.tables import show_size

    rules = house_rules(edition, parameters, house)
    request = SizeRequest(
        at=moment_option("--at", at),
        exposures=exposures,
        previous_size=optional_amount("--previous-size", previous_size),
        facilities=optional_amount("--facilities", facilities),
        current_size=optional_amount("--current-size", current_size),
        cash=optional_amount("--cash", cash),
        sufficiency=sufficiency,
        collected=member_amounts("--collected", collected or []),
        deficits=optional_amount("--deficits", deficits),
        settlements=settlements,
        increase=optional_amount("--increase", increase),
        cash_increase=optional_amount("--cash-increase", cash_increase),
        by=by,
    )
    warn_of_face_value(rules, "cash_requirement", *(("least_increase",) if sufficiency else ()))
    result = size_fund(request, rules, options)
    (print_json if as_json else show_size)(result)


@app.command()
@reads_tables()
def allocate(
    options: "ReadOptions",
    members: Annotated[
        Path,
        typer.Argument(
            metavar="MEASURES", help="id, total_risk, open_interest, volume: averages, or rows with a date."
        ),
    ],
    size: Annotated[str, typer.Option(metavar="AMOUNT", help="The fund's size.")],
    on: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The contributions' date. [default: the month after the last daily row]"),
    ] = None,
    phase_in_month: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Use the weights of phase-in month 1 or 2; 0 is before it.")
    ] = None,
    cash: _Cash = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Also write the requirements, for `fund report`.")
    ] = None,
    edition: EditionOption = None,
    parameters: ParametersOption = None,
    house: HouseOption = None,
    as_json: AsJson = False,
) -> None:
    """Work out contributions and cash (Rules 1002 to 1004).

    For a starting file, run `backstop template measures` (not `members`).
    """
    from desk.errors import InputError
    from desk.files import blamed_on
    from desk.sizing.inputs import amount_option, day_option, optional_amount
    from desk.sizing.measures import read_measures
    from desk.sizing.reports import requirements_file
    from desk.sizing.tables import show_allocation
    from rulebook.occ.sizing import allocation

    check_csv_targets([out], [members])
    chosen = house_rules(edition, parameters, house)
    rules = chosen.sizing
    if not (amount := amount_option("--size", size)):
        raise InputError("--size: must be above zero")
    with blamed_on("--cash"):
        in_cash = allocation.cash_in_all(amount, optional_amount("--cash", cash), rules)
    day = None if on is None else day_option("--on", on)
    file = read_measures(members, options, rules, day)
    has_new = any(member.admitted or member.initial_contribution for member in file.members)
    warn_of_face_value(chosen, "fixed_amount", "cash_requirement", *(("initial_contribution",) if has_new else ()))
    with blamed_on(members.name):
        result = allocation.allocate(
            amount, file.members, rules, on=file.on, phase_in_month=phase_in_month, cash_requirement=in_cash
        )
    if out:
        write_file(out, requirements_file(result))
    (print_json if as_json else show_allocation)(result.but(notes=(*file.notes, *result.notes)))


@app.command()
@reads_tables()
def collateral(
    options: "ReadOptions",
    holdings: HoldingsArgument,
    on: Annotated[str | None, typer.Option(metavar="DATE", help="The day of valuation. [default: today]")] = None,
    edition: EditionOption = None,
    parameters: ParametersOption = None,
    house: HouseOption = None,
    as_json: AsJson = False,
) -> None:
    """Value deposits, with their haircuts (Rule 1002(a))."""
    from desk.sizing.inputs import day_option, read_holdings
    from desk.sizing.reports import holding_notes
    from desk.sizing.tables import show_collateral, show_notes
    from rulebook.occ.sizing.collateral import deposits

    rules = house_rules(edition, parameters, house)
    day = day_option("--on", on)
    valued = read_holdings(holdings, options, day, rules.sizing)
    notes = list(holding_notes(valued))
    if as_json:
        print_json({"on": day, "holdings": valued, "members": deposits(valued), "notes": notes})
    else:
        show_collateral(valued, deposits(valued), day)
        show_notes(notes)


@app.command()
@reads_tables()
def report(
    options: "ReadOptions",
    holdings: HoldingsArgument,
    requirements: Annotated[
        Path, typer.Argument(metavar="REQUIREMENTS", help="id, required, cash_required, as `allocate --out` writes.")
    ],
    member: Annotated[
        str | None, typer.Option(metavar="ID", help="Show only this member's report, which can be sent to it.")
    ] = None,
    cause: Annotated[_Cause, typer.Option(help="What caused the deficits, which sets their deadline.")] = "deficit",
    with_monthly_sizing: Annotated[
        bool, typer.Option("--with-monthly-sizing", help="An adjustment coincides with the monthly sizing (Rule 1004).")
    ] = False,
    at: _At = None,
    edition: EditionOption = None,
    parameters: ParametersOption = None,
    house: HouseOption = None,
    as_json: AsJson = False,
) -> None:
    """Show each member's deficit or surplus (Rule 1007)."""
    from desk.errors import InputError
    from desk.sizing.inputs import moment_option, read_holdings
    from desk.sizing.reports import daily_reports, holding_notes
    from desk.sizing.tables import show_notes, show_reports
    from rulebook.occ.sizing.deadlines import deadline
    from rulebook.words import house_time

    if with_monthly_sizing and cause != "adjustment":
        raise InputError("--with-monthly-sizing: applies only to --cause adjustment")
    member = member and normalize("NFC", member)
    rules = house_rules(edition, parameters, house)
    notice = moment_option("--at", at)
    valued = read_holdings(holdings, options, rules.calendar.day_of(notice), rules.sizing)
    reports = [each for each in daily_reports(valued, requirements, options) if member in (None, each.member)]
    if member is not None and not reports:
        raise InputError(f"--member: {requirements.name} has no member {member!r}")
    notes = list(holding_notes([item for item in valued if member in (None, item.holding.member)]))
    due = None
    if any(each.deficit for each in reports):
        due = house_time(deadline(cause, notice, rules.sizing, rules.calendar, with_monthly_sizing=with_monthly_sizing))
    if as_json:
        print_json({"notice": house_time(notice), "members": reports, "due": due, "notes": notes})
    else:
        show_reports(reports, notice, due)
        show_notes(notes)


@app.command()
@reads_tables()
def interest(
    options: "ReadOptions",
    cash: CashArgument,
    earned: EarnedArgument,
    undocumented: UndocumentedOption = None,
    house: HouseOption = None,
    as_json: AsJson = False,
) -> None:
    """Share the daily interest on cash (Rule 1002(c))."""
    from desk.files import blamed_on
    from desk.sizing.inputs import read_cash, read_earned
    from desk.sizing.tables import show_interest
    from rulebook.occ.sizing.interest import accrued_interest

    house_rules(None, None, house)
    withheld = [normalize("NFC", member) for member in undocumented or ()]
    with blamed_on(cash.name):
        result = accrued_interest(read_earned(earned, options), read_cash(cash, options), withheld)
    (print_json if as_json else show_interest)(result)
