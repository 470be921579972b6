"""Commands that explain a charge and write reports, from the records alone."""

import textwrap
from collections.abc import Callable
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
    from desk.reports.defaults import choose_default

    _is_workbook(output)
    if member is None or default is not None:
        default = choose_default(job.records, job.fund, default)
    if member is None:
        write_report(job, output, "post-mortem", default or "", reports.post_mortem, reports.workbook)
    else:
        write_report(job, output, "statement", member, reports.statement, reports.statement_workbook)


def write_report(
    job: Job, output: Path, what: str, subject: str, page: Callable[..., str], workbook: Callable[..., bytes]
) -> None:
    from desk.queries.status import current_fund

    made = (workbook if _is_workbook(output) else page)(job.records, job.fund, subject)
    write_file(output, made.encode() if isinstance(made, str) else made)
    if job.as_json:
        drill = current_fund(job.records, job.fund).clock.is_drill
        return print_json({"output": str(output), "kind": what, "of": subject, "fund": job.fund, "drill": drill})
    job.mark_if_drill()
    return say(f"Wrote the {what} of {subject} to {output}.")


def _is_workbook(output: Path) -> bool:
    if output.suffix.lower() not in (".html", ".htm", ".xlsx"):
        raise InputError(f"{output}: the file's name must end in .html or .xlsx.")
    return output.suffix.lower() == ".xlsx"
