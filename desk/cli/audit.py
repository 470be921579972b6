"""`backstop audit`: export a fund's bundle, and verify one."""

from collections.abc import Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from desk.cli.job import Job, permitted, reads
from desk.cli.options import ByOption
from desk.console.output import AsJson, print_json, say, warn
from desk.errors import InputError, Unreachable

if TYPE_CHECKING:
    from desk.audit.findings import Finding, Verdict
    from desk.audit.verify import Replay

app = typer.Typer(help="Export a fund's audit bundle, or verify one.", no_args_is_help=True)
FINDINGS_SHOWN = 20
_CHECKS = {
    "files": "files match the manifest",
    "histories": "histories replay, and fit together",
    "calculations": "steps give their recorded results when they are worked out again from the messages",
    "timers": "timers have the durations that the rules give",
    "entries": "journal entries are rebuilt, balanced and chained",
    "notices": "notices are as the workflows wrote them",
    "receipts": "receipts are as the workflows wrote them",
    "approvals": "approvals came from a second person",
    "signatures": "accepted instructions bear a good signature, by a key that the fund held at the time",
}


@app.command()
@reads
def export(
    job: Job,
    output: Annotated[Path, typer.Option(metavar="FILE.zip", help="The bundle to write.")],
    sign: Annotated[Path | None, typer.Option(metavar="KEY", help="An Ed25519 private key to sign it with.")] = None,
    by: ByOption = None,
) -> None:
    """Write a fund's audit bundle. It holds every history, the journal, the notices and the parameters.

    Open runs are fetched from Temporal; the embedded server is started for that if need be. If Temporal has lost
    them or cannot be reached, the archive in the records is used. A bundle holds bids, sealed ones too.
    """
    import asyncio
    import shutil
    import tempfile
    from contextlib import nullcontext

    from sqlalchemy.exc import SQLAlchemyError

    from desk.audit import export as exporting
    from desk.audit.signing import private_key
    from desk.hosting import logs
    from desk.hosting.connection import connect
    from desk.hosting.server import Server, find, found_or_started
    from records.security import Event, SecurityLog

    async def fetch(server: Server, stream: IO[bytes]) -> None:
        try:
            client = await connect(server)
        except Unreachable:
            warn(f"Temporal does not answer at {server.address}, so the bundle holds the histories as last archived.")
            client = None
        await exporting.export_to(stream, client, job.records, job.fund, key)

    logs.configure("error")
    name = permitted(job.records, by, "audit export", job.fund, "audit")
    key = private_key(sign) if sign else None
    try:
        with tempfile.TemporaryFile() as whole:  # an export that fails must not spoil an earlier bundle
            is_embedded = job.home.temporal_file.exists()
            with found_or_started(job.home) if is_embedded else nullcontext(find(job.home)) as server:
                asyncio.run(fetch(server, whole))
            whole.seek(0)
            with output.open("wb") as file:
                shutil.copyfileobj(whole, file)
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None
    exported = Event(kind="bundle-exported", text="The audit bundle was exported.", name=name, fund=job.fund)
    try:
        SecurityLog(job.records.engine).add(exported)
    except SQLAlchemyError:  # a bundle is wanted most when the records can only be read
        warn("The records could not be written to, so this export is not in the security log.")
    if job.as_json:
        return print_json({"fund": job.fund, "output": str(output), "signed": key is not None})
    job.mark_if_drill()
    return say(f"Wrote the {'signed ' if key else ''}bundle of fund {job.fund} to {output}.")


@app.command()
def verify(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE.zip")],
    public_key: Annotated[
        Path | None, typer.Option(metavar="KEY", help="Fail unless the bundle's signature matches this public key.")
    ] = None,
    signer: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]KEY",
            help="A signer's fingerprint or public key file. Give one for each key of the fund's first signers, and "
            "the bundle fails if it begins with any other.",
        ),
    ] = None,
    most_mib: Annotated[
        int,
        typer.Option(
            metavar="N",
            min=1,
            help="Refuse a bundle that unpacks to more than this. Without this option, a bundle of any size is read "
            "if it is packed no more tightly than a real one.",
        ),
    ] = 512,
    as_json: AsJson = False,
) -> None:
    """Replay, recompute and compare everything in a bundle.

    It needs no server and no database, and leaves no file behind. It exits with 0 if every check passes. It lists any
    checks that fail and exits with 1. It exits with 2 if the file is not a bundle, or is beyond the limits.
    """
    from dataclasses import asdict

    from desk.audit.bundle import read_bundle
    from desk.audit.confining import aside, confined

    source = context.get_parameter_source("most_mib")
    bundle = read_bundle(file, None if source and source.name == "DEFAULT" else most_mib)

    def quietly(replay: "Replay") -> "list[Finding]":
        from desk.hosting import logs

        logs.configure("error")
        return replay()

    def check() -> "Verdict":
        from desk.audit import signing
        from desk.audit import verify as verifying
        from desk.audit.signers import Expected

        expected = list(map(Expected.read, signer or ()))
        trusted = signing.public_key(public_key) if public_key else None
        return verifying.verify(bundle, trusted, expected, lambda replay: aside(lambda: quietly(replay)))

    verdict = confined(check, bundle.files.limits.memory_bytes)
    if as_json:
        print_json({"verified": not verdict.findings} | asdict(verdict))
    else:
        _print(verdict, trusted=public_key is not None, expected=bool(signer))
    raise typer.Exit(1 if verdict.findings else 0)


@app.command()
def keygen(
    private: Annotated[Path, typer.Argument(metavar="PRIVATE.pem")],
    public: Annotated[Path, typer.Argument(metavar="PUBLIC.pem")],
) -> None:
    """Make a pair of keys for signing bundles."""
    from desk.audit.signing import write_keys

    write_keys(private, public)
    say(f"Keep {private} secret, and give auditors {public}.")


def _print_some(findings: Sequence[object]) -> None:
    for finding in findings[:FINDINGS_SHOWN]:
        say(f"\n{finding}")
    if len(findings) > FINDINGS_SHOWN:
        say(f"\n… and {len(findings) - FINDINGS_SHOWN} more; --json lists all.")


def _print_signers(verdict: "Verdict", expected: bool) -> None:
    if not verdict.signers:
        return say("The fund has no signers, so nothing shows that a name in a message is the person's.")
    say("\nThe keys that the fund has held, from the first:", bold=True)
    for key in verdict.signers:
        added = "first signer" if key.first and not key.vouches else f"added {key.added[:10]}"
        say(f"  {key.fingerprint}  {key.name} ({added}{f', removed {key.removed[:10]}' if key.removed else ''})")
    return say(
        "The first signers are those that you gave."
        if expected
        else "A forger could have put in other first signers. Give their fingerprints with --signer to rule that out."
    )


def _print(verdict: "Verdict", trusted: bool, expected: bool) -> None:
    name = f"{'DRILL fund' if verdict.drill else 'fund'} {verdict.fund}"
    if findings := verdict.findings:
        say(f"FAILED: the bundle of {name} does not verify.", bold=True)
        _print_some(findings)
        return
    say(f"The bundle of {name} verifies.", bold=True)
    for kind, meaning in _CHECKS.items():
        if kind in verdict.checked:
            say(f"{verdict.checked[kind]:>8,}  {meaning}")
    _print_signers(verdict, expected)
    if remarks := verdict.remarks:
        say("\nThese are not faults, but an auditor should know of them:", bold=True)
        _print_some(remarks)
        say()
    whose = "the one you gave" if trusted else "give --public-key to check whose it is"
    it = "The bundle itself" if verdict.signers else "It"
    say(f"{it} is signed by the key {verdict.signed_by}: {whose}." if verdict.signed_by else f"{it} is not signed.")
