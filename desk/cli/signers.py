"""`backstop signer`: the keys that sign a fund's instructions."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from desk.cli.job import Job, reads, sends
from desk.console.output import print_json, print_table, say, warn
from desk.errors import InputError

if TYPE_CHECKING:
    from records.store import Records
    from rulebook.signers import Roster, Signer

app = typer.Typer(help="Make signers' keys, and add, replace or remove them.", no_args_is_help=True)
KEY_HELP = "A person and their public key. NAME alone means the passkey that they last made on the desk."
KeysArgument = Annotated[list[str] | None, typer.Argument(metavar="NAME=FILE.pub...", help=KEY_HELP)]


@app.command()
def keygen(file: Annotated[Path, typer.Argument(metavar="FILE")]) -> None:
    """Make a signer's key: FILE, which is secret, and FILE.pub."""
    from desk.client.key_files import SigningKey, write_keys

    write_keys(file, public := Path(f"{file}.pub"))
    say(f"Keep {file} secret, and sign with BACKSTOP_SIGNING_KEY={file}. Give {public} to whoever adds you to a fund.")
    say(f"Its fingerprint is {SigningKey.read(file).fingerprint}.")


@app.command("list")
@reads
def list_(job: Job) -> None:
    """List the fund's signers, with their keys' fingerprints."""
    from desk.queries.signers import roster_of, signing_of

    if job.as_json:
        return print_json(signing_of(job.records, job.fund))
    job.mark_if_drill()
    if (roster := roster_of(job.records, job.fund)) is None:
        return say(f"Fund {job.fund} has no signers. Propose the first two with `backstop signer add`.")
    return print_roster(roster)


@app.command()
@sends
def add(
    job: Job,
    keys: KeysArgument = None,
    web_service: Annotated[bool, typer.Option("--web-service", help="Add this home's web service too.")] = False,
) -> None:
    """Propose to add signers, or spare keys for them.

    A fund's first signers are at least two, and the web service is added with them. From then on, the fund takes only
    signed instructions. Nothing takes effect until a second person approves.
    """
    from desk.hosting.web_key import WebKey
    from desk.queries.signers import roster_of

    added = named_keys(job.records, keys or ())
    if web_service or roster_of(job.records, job.fund) is None:
        added.append(WebKey(job.home).as_signer())
    job.send("change-signers", add=added)


@app.command()
@sends
def replace(job: Job, named: Annotated[str, typer.Argument(metavar="NAME=FILE.pub", help=KEY_HELP)]) -> None:
    """Propose a new key in place of all that a signer has.

    Use this when a key is lost. Nothing takes effect until a second signer approves.
    """
    (new,) = named_keys(job.records, [named])
    job.send("change-signers", add=[new], remove=_fingerprints(job, new.name))


@app.command()
@sends
def remove(job: Job, which: Annotated[str, typer.Argument(metavar="NAME|FINGERPRINT")]) -> None:
    """Propose to remove a signer, or one key.

    At least two signers must be left. Nothing takes effect until a second signer approves.
    """
    job.send("change-signers", remove=_fingerprints(job, which))


def named_keys(records: "Records", typed: Sequence[str]) -> list["Signer"]:
    from desk.client.key_files import as_listed, public_key
    from desk.files import validated
    from records.passkeys import offered
    from rulebook.signers import Signer

    def read(text: str) -> Signer:
        name, has_file, file = text.partition("=")
        if has_file:
            return validated(Signer, {"name": name, "public_key": as_listed(public_key(Path(file)))}, text)
        if passkey := offered(records.engine).get(name):
            return passkey
        raise InputError(f"{name} has made no passkey on the desk. To name a key file, write NAME=FILE.pub.")

    return list(map(read, typed))


def print_roster(roster: "Roster") -> None:
    from desk.queries.signers import listed
    from rulebook.facts import fact

    rows = [(key.name, key.kind, key.fingerprint) for key in map(listed, roster.keys)]
    print_table("Signers", ("Name", "Key", "Fingerprint"), rows)
    if roster.cannot_lose:
        warn(f"Warning: {fact('signers.no-spare', names=roster.cannot_lose)}")


def _fingerprints(job: Job, which: str) -> list[str]:
    from desk.queries.signers import roster_of

    roster = roster_of(job.records, job.fund)
    if found := [key.fingerprint for key in (roster.keys if roster else ()) if which in (key.name, key.fingerprint)]:
        return found
    raise InputError(f"Fund {job.fund} has no signer or key {which}. `backstop signer list` shows those that it has.")
