"""The rule register, and the options that choose the rules for any command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from desk.console.output import AsJson, print_json, say, warn

if TYPE_CHECKING:
    from rulebook.editions import Rules
    from rulebook.face_value import InDollars
    from rulebook.register.listing import ListedProvision

app = typer.Typer()

EditionOption = Annotated[
    str | None,
    typer.Option("--edition", metavar="NAME", help="The edition of OCC's rules: occ-2019 (the default) or occ-2018."),
]
ParametersOption = Annotated[
    Path | None,
    typer.Option("--parameters", metavar="FILE", help="A JSON or TOML file that changes the edition's parameters."),
]
HouseOption = Annotated[
    Path | None,
    typer.Option(
        "--house", metavar="FILE", help="A JSON or TOML file: currency, time zone, calendars, own funds, wording."
    ),
]


def house_rules(edition: str | None, parameters: Path | None, house: Path | None) -> "Rules":
    """The rules that the options choose. From here on, the command reads and writes as their house does."""
    from desk.parameters import load_rules
    from rulebook.words import speak_for

    chosen = load_rules(edition, parameters, house)
    speak_for(chosen.house)
    return chosen


def warn_of_face_value(chosen: "Rules", *used: "InDollars") -> None:
    from rulebook.face_value import at_face_value

    for warning in at_face_value(chosen, *used):
        warn(f"Warning: {warning}")


@app.command()
def rules(
    edition: EditionOption = None,
    parameters: ParametersOption = None,
    as_markdown: Annotated[bool, typer.Option("--markdown", help="Print the manual's page on the rules.")] = False,
    as_json: AsJson = False,
) -> None:
    """List the provisions, parameters, Readings and assumptions."""
    from desk.errors import InputError
    from desk.parameters import load_rules
    from rulebook.register.listing import register
    from rulebook.register.page import markdown

    if as_json and as_markdown:
        raise InputError("choose --json or --markdown, not both")
    listing = register(load_rules(edition, parameters))
    if as_json:
        print_json(listing)
    elif as_markdown:
        typer.echo(markdown(listing), nl=False)
    else:
        say(f"Edition {listing.edition}", bold=True)
        for filing, title in listing.filings.items():
            say(f"\n== {title} ({filing})", bold=True)
            for provision in listing.provisions:
                if provision.filing == filing:
                    _show(provision, listing.edition)
        say("\n== Beyond the filings", bold=True)
        for provision in listing.beyond_the_filings:
            _show(provision, listing.edition)
        say("\n== Revisions of the arithmetic", bold=True)
        for number, change in listing.revisions.items():
            say(f"{number}. {change}")


def _show(provision: "ListedProvision", edition: str) -> None:
    from textwrap import fill

    from rulebook.register.page import shown, standing

    say(f"\n{provision.rule}: {provision.subject} [{standing(provision, edition)}]", bold=True)
    say(fill(provision.summary, 100, initial_indent="  ", subsequent_indent="  "))
    lines = [f"{each.name} = {shown(each)}: {each.about}" for each in provision.parameters]
    lines += [f"Reading ({key}): {reading.text}" for key, reading in provision.readings.items()]
    for line in lines:
        say(fill(line, 100, initial_indent="  - ", subsequent_indent="    "))
