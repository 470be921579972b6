"""`backstop stress`: every pair of member groups fails, in every scenario."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from desk.cli.job import amount, reach, sender
from desk.cli.options import DEFAULT_HOME, ByOption, FundOption, HomeOption
from desk.cli.reading import reads_tables
from desk.cli.rules import EditionOption, HouseOption, ParametersOption, warn_of_face_value
from desk.console.output import AsJson, check_targets, print_json, say, warn, write_file
from desk.errors import DeskError, InputError

if TYPE_CHECKING:
    from desk.files import ReadOptions
    from rulebook.fund.state import Fund
    from rulebook.messages import Receipt
    from rulebook.stress.cases import Stress
    from rulebook.stress.sweep import Sweep

app = typer.Typer()
MOST_LISTED = 200


@app.command()
@reads_tables()
def stress(
    options: "ReadOptions",
    exposures: Annotated[
        Path, typer.Argument(metavar="EXPOSURES", help="CSV or XLSX: scenario, member, group, exposure beyond margin.")
    ],
    members: Annotated[
        Path | None, typer.Option(metavar="FILE", help="CSV or XLSX: id, required. Without it, a running fund's.")
    ] = None,
    size: Annotated[
        str | None, typer.Option(metavar="AMOUNT", help="Allocate this size, in place of a `required` column.")
    ] = None,
    house: HouseOption = None,
    edition: EditionOption = None,
    parameters: ParametersOption = None,
    top: Annotated[int, typer.Option(min=1, max=MOST_LISTED, metavar="N", help="How many worst cases to list.")] = 10,
    outputs: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write FILE.html or FILE.xlsx. It may be given twice."),
    ] = None,
    write_scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the worst case as FILE.json, to drill or play.")
    ] = None,
    case: Annotated[
        tuple[str, str, str] | None, typer.Option(metavar="SCENARIO GROUP GROUP", help="Write this case instead.")
    ] = None,
    publish: Annotated[
        bool, typer.Option("--publish", help="Tell each member of the running fund its own worst charge.")
    ] = False,
    by: ByOption = None,
    fund: FundOption = None,
    home: HomeOption = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Put every pair of groups through the waterfall.

    Gives how many cases reach the members, each member's worst charge, the worst cases, and how far exposures must grow
    before members pay, are assessed, or leave a loss uncovered. No server is needed.
    """
    from desk.drills.members import founders, read_members
    from desk.parameters import load_rules
    from desk.stress import scenarios, showing
    from desk.stress.inputs import find_pair, members_of, read_stress
    from desk.stress.result import result_of
    from rulebook.stress.sweep import sweep
    from rulebook.words import speak_for

    if case and not write_scenario:
        raise InputError("--case chooses the case for --write-scenario. Give that a file too.")
    if publish and members:
        raise InputError("--publish sweeps a running fund's own members. Leave out --members.")
    sources = [exposures, members, house, parameters]
    check_targets(outputs or (), sources, "HTML or a workbook", ".html", ".htm", ".xlsx")
    check_targets([write_scenario], sources, "JSON", ".json")
    if members:
        speak_for((rules := load_rules(edition, parameters, house)).house)
        if size:
            warn_of_face_value(rules, "fixed_amount")
        listed = founders(read_members(members, options), amount(size, "--size"), rules, f"{members.name}: members")
        swept, warnings = read_stress(exposures, options, listed, rules)
        whose = f"the members in {members.name}"
    else:
        if size or house or edition or parameters:
            raise InputError("--size, --house, --edition and --parameters need --members. A running fund has its own.")
        speak_for((running := _running(home, fund)).house)
        former = running.members.keys() - running.active.keys()
        swept, warnings = read_stress(exposures, options, members_of(running), running.rules, former)
        whose = f"the members of {'DRILL fund' if running.clock.is_drill else 'fund'} {running.id}"
    chosen = find_pair(swept, *case) if case else None

    with showing.progress() as progress:
        found = sweep(swept, top, progress)

    for output in outputs or ():
        from desk.reports.pages import as_html
        from desk.reports.spreadsheets import as_xlsx
        from desk.stress.report import sweep_report

        report = sweep_report(swept, found, f"the exposures in {exposures.name} and {whose}", warnings)
        write_file(output, as_xlsx(report) if output.suffix.casefold() == ".xlsx" else as_html(report).encode())
    if write_scenario:
        write_file(write_scenario, scenarios.scenario_file(swept, chosen or found.worst_cases[0].pair))
        warnings += filter(None, [scenarios.cap_warning(swept.rules)])
    receipt = _publish(home, running.id, swept, found, sender(by)) if publish else None
    if as_json:
        print_json(result_of(found, warnings).but(receipt=receipt))
    else:
        say(f"A sweep of {whose}")
        showing.show(swept, found)
        for written in filter(None, [*(outputs or ()), write_scenario]):
            say(f"Wrote {written}.")
        if receipt and receipt.taken:
            say(f"\n{receipt.text} Receipt {receipt.id}.")
    for warning in warnings:
        warn(f"Warning: {warning}")
    if receipt and not receipt.taken:
        raise DeskError(f"Not published: {receipt.text.removesuffix('.')}.")


def _publish(home: Path, fund: str, swept: "Stress", found: "Sweep", by: str) -> "Receipt":
    import asyncio

    from desk.hosting.home import Home
    from rulebook.publishing import PublishSweep

    required = {member.id: member.required for member in swept.members}
    instruction = PublishSweep(cases=found.cases, required=required, worst_charge=found.worst_charge)
    with (place := Home(home)).records() as records:

        async def sending() -> "Receipt":
            return await (await reach(place, records)).send(fund, instruction, by)

        return asyncio.run(sending())


def _running(home: Path, fund: str | None) -> "Fund":
    from desk.hosting.home import RECORDS_URL, Home, choose_fund
    from desk.queries.status import current_fund

    place = Home(home)
    if home == DEFAULT_HOME and not place.records_file.exists() and not os.environ.get(RECORDS_URL):
        raise InputError("Name the members with --members FILE, or the home of a running fund with --home.")
    with place.records() as records:
        return current_fund(records, choose_fund(records, fund))
