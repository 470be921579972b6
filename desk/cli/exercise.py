"""Commands that run the yearly test."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from desk.cli.job import Job, permitted, reach, reads, sender
from desk.cli.options import ByOption
from desk.cli.reading import reads_tables
from desk.console.output import check_csv_targets, print_json, say, warn, write_file
from desk.errors import InputError

if TYPE_CHECKING:
    from desk.files import ReadOptions

app = typer.Typer(help="Run the yearly test with members, on a copy of the live fund.", no_args_is_help=True)


@app.command("open")
@reads
def open_(
    job: Job,
    id_: Annotated[str | None, typer.Option("--id", metavar="ID", help="By default, test-YEAR.")] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="Where its clock starts. By default, now.")] = None,
    target: Annotated[
        list[str] | None, typer.Option(metavar="PHASE=MINUTES", help="A phase's target, such as auction=120.")
    ] = None,
    simulated_approver: Annotated[
        bool, typer.Option("--simulated-approver", help="Simulate the second operator too.")
    ] = False,
    seed: Annotated[int, typer.Option(metavar="N", help="Decides what the simulated people do.")] = 1,
    by: ByOption = None,
) -> None:
    """Open a drill as a copy of a fund's members, balances and rules.

    The fund is only read. You become the test's leader: to lead it from the desk, give your token's name with --by.
    """
    import asyncio

    from desk.cli.invocation import program
    from desk.drills.exercises.yearly import open_test
    from records.exercises import Exercise

    async def opening() -> Exercise:
        gateway, targets = await reach(job.home, job.records), dict(each.partition("=")[::2] for each in target or ())
        return await open_test(
            gateway,
            job.fund,
            sender(by),
            id_=id_,
            at=at,
            seed=seed,
            targets=targets,
            simulated_approver=simulated_approver,
        )

    permitted(job.records, by, "exercise open", None, "operator")
    exercise = asyncio.run(opening())
    if job.as_json:
        return print_json(exercise.model_dump(mode="json", exclude={"given_bids"}))
    say(f"DRILL {exercise.fund} is open, as a copy of {job.fund}. Its leader is {exercise.leader}.", bold=True)
    return say(f"Next, invite people with: {program()} exercise invite CONTACTS --url ADDRESS --output links.csv")


@app.command()
@reads
@reads_tables(dates=False)
def invite(
    job: Job,
    options: "ReadOptions",
    contacts: Annotated[Path, typer.Argument(metavar="CONTACTS", help="A table of email, member, name and role.")],
    url: Annotated[str, typer.Option(metavar="ADDRESS", help="Where people reach Backstop.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE.csv", help="For a mail merge.")] = None,
    mail: Annotated[bool, typer.Option("--mail", help="Send the links through the SMTP server.")] = False,
    days: Annotated[int, typer.Option(metavar="N", help="How long a link lasts.")] = 7,
) -> None:
    """Give each person a link that signs them in to the test, once.

    Inviting a person again gives them a new link, and ends their last. It exits with 1 if any mail was not taken.
    """
    from desk.drills.exercises import invitations
    from desk.drills.exercises.yearly import find_test

    if not (output or mail):
        raise InputError("Say where the links go: --output FILE.csv, --mail, or both.")
    check_csv_targets([output], [contacts])
    exercise = find_test(job.records, job.fund)
    people = invitations.read_contacts(job.records, exercise, contacts, options, url, days)
    if output:
        _make_private(output)
    links = invitations.invite(job.records, exercise, people, mail)
    if output:
        write_file(output, invitations.links_file(links))
    faults = {link.person.email: link.fault for link in links if link.fault}
    if job.as_json:
        print_json({"fund": exercise.fund, "invited": len(links), "mailed": mail, "not_mailed": faults})
    else:
        say(f"DRILL {exercise.fund}", bold=True)
        if mail:
            say(f"Mailed {len(links) - len(faults)} of {len(links)} links.")
        if output:
            say(f"Wrote {len(links)} links to {output}. Each signs its reader in, so delete the file after use.")
    for email, fault in faults.items():
        warn(f"{email}: {fault}.")
    raise typer.Exit(1 if faults else 0)


@app.command()
@reads
def withdraw(
    job: Job, email: Annotated[str, typer.Argument(metavar="EMAIL", help="As in the file of contacts.")]
) -> None:
    """End a person's link and sign-in, as after a wrong address or a wrong member.

    What the person did or failed to do stands. A member with nobody else signed in is simulated from now on.
    """
    from desk.drills.exercises import invitations
    from desk.drills.exercises.yearly import find_test

    exercise = find_test(job.records, job.fund)
    person = invitations.withdraw(job.records, exercise, email)
    if job.as_json:
        return print_json({"fund": exercise.fund, "withdrawn": person.email})
    say(f"DRILL {exercise.fund}", bold=True)
    return say(f"Withdrew the invitation of {person.email}. The link and the sign-in no longer work.")


def _make_private(path: Path) -> None:
    try:
        path.touch(0o600)
        path.chmod(0o600)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


@app.command()
@reads
@reads_tables(dates=False)
def script(
    job: Job,
    options: "ReadOptions",
    events: Annotated[
        Path | None, typer.Argument(metavar="[EVENTS]", help="A table of at, event, member, margin and text.")
    ] = None,
    drop: Annotated[int | None, typer.Option(metavar="NUMBER", help="Take out an event that is still ahead.")] = None,
) -> None:
    """Add events to the test's script, and list it.

    An event is a default, a missed-payment or an announcement. On the desk, only the leader sees those still ahead.
    """
    from desk.drills.exercises import yearly
    from desk.drills.exercises.scene import Scene
    from rulebook.words import spoken

    exercise = yearly.find_test(job.records, job.fund)
    if drop is not None:
        yearly.drop_from_script(job.records, exercise, drop)
    if events:
        rows = yearly.read_script(events, options)
        if known := len(rows) - len(yearly.add_to_script(job.records, exercise, rows)):
            warn(yearly.not_added(known))
    scene = Scene.read(job.records, exercise)
    scripted = [(event, yearly.described(event), yearly.outcome_of(scene, event)[0]) for event in scene.events]
    if job.as_json:
        return print_json([{"number": e.number, "at": e.at, "what": what, "outcome": end} for e, what, end in scripted])
    say(f"DRILL {exercise.fund}", bold=True)
    lines = (f"{event.number:>10}  {spoken(event.at)}  {what} ({end})" for event, what, end in scripted)
    return say("\n".join(lines) or "The script is empty.")


@app.command()
@reads
def scorecard(
    job: Job,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="FILE.html or FILE.xlsx.")],
    member: Annotated[str | None, typer.Option(metavar="ID", help="Write only this member's, to send to it.")] = None,
) -> None:
    """Write the test's scorecard, as a page or a workbook."""
    from desk.drills.exercises import scorecard as scoring
    from desk.drills.exercises.yearly import find_test
    from desk.reports.pages import as_html
    from desk.reports.spreadsheets import as_xlsx

    if output.suffix.lower() not in (".html", ".htm", ".xlsx"):
        raise InputError(f"{output}: the file's name must end in .html or .xlsx.")
    exercise = find_test(job.records, job.fund)
    report = scoring.scorecard(job.records, exercise, member)
    write_file(output, as_xlsx(report) if output.suffix.lower() == ".xlsx" else as_html(report).encode())
    if job.as_json:
        return print_json({"output": str(output), "fund": exercise.fund, "member": member})
    say(f"DRILL {exercise.fund}", bold=True)
    return say(f"Wrote the scorecard{f' of {member}' if member else ''} to {output}.")
