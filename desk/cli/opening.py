"""`backstop fund open`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from desk.cli.job import amount, permitted, reach, sender
from desk.cli.options import DEFAULT_HOME, ByOption, HomeOption
from desk.cli.reading import reads_tables
from desk.cli.rules import EditionOption, HouseOption, ParametersOption, house_rules, warn_of_face_value
from desk.cli.signers import KEY_HELP, named_keys, print_roster
from desk.console.output import AsJson, print_json, say
from desk.errors import InputError

if TYPE_CHECKING:
    from desk.files import ReadOptions

app = typer.Typer()


@app.command("open")
@reads_tables(dates=False)
def open_fund(
    options: "ReadOptions",
    members: Annotated[
        Path, typer.Argument(metavar="MEMBERS", help="CSV or XLSX: id, name, required, otc_risk_margin, otc.")
    ],
    fund: Annotated[str, typer.Option(metavar="ID", envvar="BACKSTOP_FUND", help="The new fund's id.")] = "main",
    size: Annotated[
        str | None, typer.Option(metavar="AMOUNT", help="Allocate this size, in place of a `required` column.")
    ] = None,
    drill_at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Open a drill, whose clock starts then and can be moved on.")
    ] = None,
    title: Annotated[str, typer.Option(metavar="TEXT")] = "",
    edition: EditionOption = None,
    parameters: ParametersOption = None,
    house: HouseOption = None,
    signer: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=FILE.pub", help=f"{KEY_HELP} With two or more, every instruction must be signed."),
    ] = None,
    by: ByOption = None,
    home: HomeOption = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Open a fund, with every contribution fully paid in."""
    import asyncio

    from desk.drills.format import parse_time
    from desk.drills.members import founders, read_members
    from desk.files import validated
    from desk.hosting.home import Home
    from desk.hosting.web_key import WebKey
    from desk.queries.signers import roster_of
    from desk.queries.status import status
    from rulebook.face_value import IN_DOLLARS
    from rulebook.fund.step import Opening
    from rulebook.money import total
    from rulebook.names import imitated
    from rulebook.words import dollars

    rules = house_rules(edition, parameters, house)
    warn_of_face_value(rules, *IN_DOLLARS)
    rows = read_members(members, options)
    try:
        start = None if drill_at is None else parse_time(drill_at)
    except ValueError as error:
        raise InputError(f"--drill-at: {error}") from None
    listed = founders(rows, amount(size, "--size"), rules, f"{members.name}: members")
    fields = {"id": fund, "title": title, "by": sender(by), "members": listed, "rules": rules, "drill_at": start}
    opening = validated(Opening, fields, "The command")
    with Home(home).records() as records:
        permitted(records, by, "fund open", None, "administer")
        if signer:
            keys = [*named_keys(records, signer), WebKey(Home(home)).as_signer()]
            opening = validated(Opening, fields | {"signers": keys}, "--signer")
            if twin := next(filter(None, (imitated(key.name, (k.name for k in keys)) for key in keys)), None):
                raise InputError(f"--signer: another signer's name looks like {twin}. Spell them differently.")

        async def opening_it() -> None:
            await (await reach(Home(home), records)).open_fund(opening)

        asyncio.run(opening_it())
        if as_json:
            return print_json(status(records, fund))
        roster = roster_of(records, fund)
    held = dollars(total(member.required for member in listed))
    say(f"{'DRILL fund' if start else 'Fund'} {fund} is open under {rules.edition}: {len(listed)} members, {held}.")
    return print_roster(roster) if roster else None
