"""`backstop doctor`."""

import textwrap
from typing import Annotated

import typer

from desk.cli.options import DEFAULT_HOME, HomeOption
from desk.console.output import AsJson, print_json, say

app = typer.Typer()
_HEADINGS = {"problem": "Put these right before a live default", "advice": "Consider these", "ok": "In order"}


@app.command()
def doctor(
    url: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Where people open the desk. By default, as single sign-on has it."),
    ] = None,
    home: HomeOption = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Say what stands between you and a live default.

    It looks at signers, permissions, encryption, backups, HTTPS, Temporal and how people sign in. Run it with the
    settings that the web service has. It changes nothing, and exits with 1 if it finds a problem.
    """
    import asyncio

    from desk.hosting import logs
    from desk.hosting.doctor import examine
    from desk.hosting.home import Home, speak_for_home

    logs.configure("error")
    with Home(home).records() as records:
        speak_for_home(records)
        checks = asyncio.run(examine(Home(home), records, url))
    is_ready = all(check.status != "problem" for check in checks)
    if as_json:
        print_json({"ready": is_ready, "checks": checks})
    else:
        say(f"This installation is {'ready' if is_ready else 'not ready'} for a live default.", bold=True)
        for status, heading in _HEADINGS.items():
            if found := [check for check in checks if check.status == status]:
                say(f"\n{heading}", bold=True)
            for check in found:
                about = f"{check.name} of fund {check.fund}" if check.fund else check.name
                say(textwrap.fill(f"{about}: {check.text}", 110, initial_indent="  - ", subsequent_indent="    "))
    if not is_ready:
        raise typer.Exit(1)
