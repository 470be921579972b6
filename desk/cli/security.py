"""Commands that say who may do what in a fund, and show the security log."""

from typing import Annotated

import typer

from desk.cli.derived import derive
from desk.cli.job import Job, permitted, reads
from desk.cli.options import DEFAULT_HOME, ByOption, HomeOption
from desk.console.output import AsJson, print_json, print_table, say

app = typer.Typer()
permission = typer.Typer(help="Say who may do what in a fund, and up to what amount.", no_args_is_help=True)

derive(permission, "set PERSON", "granting.SetPermissions")
derive(permission, "second-person SUBJECT", "granting.RequireSecondPerson")


@permission.command("list")
@reads
def list_permissions(job: Job) -> None:
    """List who may do what, and what needs a second person."""
    from desk.queries.status import current_fund
    from rulebook.fund.controls import SUBJECTS, described
    from rulebook.permissions import Controls

    controls = current_fund(job.records, job.fund).controls or Controls()
    if job.as_json:
        return print_json(dict(controls))
    job.mark_if_drill()
    people = [*sorted(controls.people.items()), ("Everyone else" if controls.people else "Everyone", controls.others)]
    print_table("", ("Person", "Permissions"), [(person, described(grant)) for person, grant in people])
    say(f"\nBesides proposals, a second person is required for {', '.join(controls.second_person) or 'nothing'}.")
    return say(f"One can be required for {', '.join(SUBJECTS)}.")


@app.command()
def security_log(
    fund: Annotated[str | None, typer.Option(metavar="ID", help="Leave out the events of other funds.")] = None,
    last: Annotated[int | None, typer.Option(metavar="N", min=1, help="Show only the newest events.")] = None,
    by: ByOption = None,
    home: HomeOption = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Show sign-ins, refusals, tokens, signers and permissions.

    It also shows who downloaded or exported a bundle. It holds no secret.
    """
    from desk.hosting.home import Home, choose_fund, speak_for_home
    from desk.queries.security import security_events
    from rulebook.words import spoken

    with Home(home).records() as records:
        speak_for_home(records)
        fund = fund and choose_fund(records, fund)
        permitted(records, by, "security-log", fund, "audit", "administer")
        events = security_events(records, fund)[-last if last else None :]
    if as_json:
        return print_json(events)
    rows = [(spoken(each.at), each.kind, each.name, each.address, each.fund, each.text) for each in events]
    return print_table("Security log", ("When", "Event", "Name", "Address", "Fund", "What happened"), rows)
