"""Commands that look after an installation: backups, and encryption keys."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from desk.cli.options import DEFAULT_HOME, HomeOption
from desk.console.output import AsJson, print_json, print_table, say, warn
from desk.errors import DeskError, InputError

app = typer.Typer()
key = typer.Typer(help="Make and list the keys that encrypt Temporal's payloads.", no_args_is_help=True)


def _on_its_clock(home: Path, moment: datetime) -> str:
    from desk.hosting.home import Home, speak_for_home
    from rulebook.words import spoken

    with Home(home).records() as records:
        speak_for_home(records)
    return spoken(moment)


@app.command()
def backup(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    home: HomeOption = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Back up a home as it stands at one moment. It may be in use.

    The copy holds the records and the embedded server's database, with sealed bids and webhooks' secrets.
    Encryption keys are not in it.
    """
    from desk.hosting.backups import back_up
    from desk.hosting.home import Home

    taken = back_up(Home(home), folder)
    try:
        _note(home, taken)
    except DeskError as error:
        warn(f"The backup is whole, but `backstop doctor` will not know of it. {error}")
    if as_json:
        return print_json({"home": str(home), "backup": str(folder), "taken_at": taken})
    return say(f"Backed up {home} to {folder}, as it stood on {_on_its_clock(home, taken)}.")


@app.command()
def note_backup(home: HomeOption = DEFAULT_HOME) -> None:
    """Tell `backstop doctor` of a backup by other tools.

    Run it at the end of the job that backs up PostgreSQL and Temporal, if that job succeeded.
    """
    _note(home, taken := datetime.now(UTC))
    say(f"Noted a backup on {_on_its_clock(home, taken)}.")


def _note(home: Path, taken: datetime) -> None:
    from desk.hosting.home import Home
    from records import backups

    with Home(home).records() as records:
        backups.note_backup(records.engine, taken)


@app.command()
def restore(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `backstop backup` wrote.")],
    home: HomeOption = DEFAULT_HOME,
    as_json: AsJson = False,
) -> None:
    """Make a new home from a backup.

    The home must be new or empty. Stop the old home for good before you serve the new one, or both will run
    the same defaults.
    """
    from desk.hosting import backups
    from desk.hosting.home import Home

    taken = backups.restore(folder, Home(home))
    if as_json:
        return print_json({"home": str(home), "backup": str(folder), "taken_at": taken})
    say(f"Restored {home} as it stood on {_on_its_clock(home, taken)}.")
    return say("Send again whatever was sent since then. Missed deadlines take effect when you run `serve`.")


@app.command()
def catch_up(home: HomeOption = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Update restored records from Temporal's histories.

    `backstop resume` does this too. This command also works with Backstop stopped, and for funds that the records lack
    altogether. It exits with 1, and writes nothing, if the records are ahead of Temporal or disagree with it.
    """
    import asyncio

    from desk.hosting import catching_up, logs
    from desk.hosting.connection import connect
    from desk.hosting.home import Home
    from desk.hosting.server import found_or_started

    async def catching() -> int:
        return await catching_up.catch_up(await connect(server), records)

    logs.configure("error")
    with Home(home).records() as records, found_or_started(Home(home)) as server:
        written = asyncio.run(catching())
    if as_json:
        return print_json({"batches_written": written})
    return say(f"The records agree with Temporal. Batches that they lacked, and now hold: {written}.")


@key.command()
def new() -> None:
    """Print a new key for BACKSTOP_ENCRYPTION_KEYS. It is stored nowhere."""
    from workflows.encryption import new_key

    say(new_key())


@key.command("list")
def list_(home: HomeOption = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """List the keys that are set here or that the records need, by id."""
    from desk.hosting.home import Home
    from desk.hosting.keys import held_keys
    from records.keys import key_ids

    held = list(held_keys())
    with Home(home).records() as records:
        needed = key_ids(records.engine)
    ids = [*held, *sorted(needed.difference(held))]
    rows = [{"id": id_, "set": id_ in held, "encrypts": [id_] == held[:1], "needed": id_ in needed} for id_ in ids]
    if as_json:
        return print_json(rows)
    if not rows:
        return say("No key is set, and the records need none.")
    cells = [[row["id"], *("yes" if row[name] else "no" for name in ("set", "encrypts", "needed"))] for row in rows]
    return print_table("", ["Key id", "Set here", "Encrypts", "The records need it"], cells)


@key.command()
def forget(
    id_: Annotated[str, typer.Argument(metavar="ID", help="From `backstop key list`.")], home: HomeOption = DEFAULT_HOME
) -> None:
    """Stop requiring a key that was added by mistake.

    It is refused if an archived history uses the key. Stop the workers first, which archives the open ones.
    """
    from desk.hosting.home import Home
    from records.keys import forget_key, key_ids

    with Home(home).records() as records:
        if id_ not in key_ids(records.engine):
            raise InputError(f"The records need no key {id_}. See `backstop key list`.")
        for fund in records.fund_ids():
            for run, history in records.archive.histories(fund):
                if history and id_.encode() in history:
                    raise InputError(f"The history of {run.workflow} is encrypted with key {id_}, which must be kept.")
        forget_key(records.engine, id_)
    say(f"The records no longer need key {id_}.")
