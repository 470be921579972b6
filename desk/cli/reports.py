"""Commands that explain a charge and write reports, from the records alone."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from desk.cli.job import Job, MemberArgument, reads
from desk.console.output import print_json, say, write_file
from desk.errors import InputError

if TYPE_CHECKING:
    from desk.explain import Step

app = typer.Typer()
WIDTH = 100


@app.command()
@reads
def explain(job: Job, member: MemberArgument) -> None:
    """Show why a member was charged what it was.

    Each charge is worked step by step, with its inputs, formulas, rules and Readings. The answer may be given to the
    member: it names no other but the defaulter.
    """
    from desk import explain as explaining

    explanations = explaining.explain(job.records, job.fund, member)
    if job.as_json:
        return print_json(explanations)
    job.mark_if_drill()
    if not explanations:
        say(f"No charge has reached {member}.")
    for explanation in explanations:
        say(f"\nJournal entry {explanation.entry}, {explanation.day}: {explanation.title}", bold=True)
        _wrapped(explanation.summary, "")
        for number, step in enumerate(explanation.steps, 1):
            _print_step(number, step)
    return None


def _print_step(number: int, step: "Step") -> None:
    say(f"\n{number}. {step.title} [{step.rule}]", bold=True)
    _wrapped(step.text, "   ")
    labels = max((len(given.label) for given in step.inputs), default=0)
    values = max((len(given.value) for given in step.inputs), default=0)
    for given in step.inputs:
        say(f"     {given.label:<{labels}}  {given.value:>{values}}")
    for line in step.lines:
        say(f"   {line.label}\n     {line.value if line.formula == line.value else f'{line.formula} = {line.value}'}")
    for reading in step.readings:
        _wrapped(f"Reading {reading.id} ({reading.title}): {reading.text}", "   | ")


def _wrapped(text: str, indent: str) -> None:
    for line in textwrap.wrap(text, WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False):
        say(line)


@app.command()
@reads
def report(
    job: Job,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="FILE.html or FILE.xlsx.")],
    default: Annotated[
        str | None,
        typer.Argument(metavar="[DEFAULT]", help="The defaulter's id, or another loss's name, if there are several."),
    ] = None,
    member: Annotated[str | None, typer.Option(metavar="ID", help="Write this member's statement instead.")] = None,
) -> None:
    """Write a default's post-mortem, or a member's statement.

    A post-mortem shows every member's figures, and every bid of a round that has closed. A statement covers all the
    fund's defaults and shows nothing of any other member.
    """
    from desk import reports
    from desk.queries.status import current_fund
    from desk.reports.defaults import choose_default

    if output.suffix.lower() not in (".html", ".htm", ".xlsx"):
        raise InputError(f"{output}: the file's name must end in .html or .xlsx.")
    as_workbook = output.suffix.lower() == ".xlsx"
    if member is None or default is not None:
        default = choose_default(job.records, job.fund, default)
    post_mortem = reports.workbook if as_workbook else reports.post_mortem
    statement = reports.statement_workbook if as_workbook else reports.statement
    what, subject = ("post-mortem", default or "") if member is None else ("statement", member)
    made = (post_mortem if member is None else statement)(job.records, job.fund, subject)
    write_file(output, made.encode() if isinstance(made, str) else made)
    if job.as_json:
        drill = current_fund(job.records, job.fund).clock.is_drill
        return print_json({"output": str(output), "kind": what, "of": subject, "fund": job.fund, "drill": drill})
    job.mark_if_drill()
    return say(f"Wrote the {what} of {subject} to {output}.")
