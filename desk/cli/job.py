"""What every command on a live fund shares: its options, its records, and the sending of an instruction."""

import functools
import getpass
import os
import shlex
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from desk.cli.options import DEFAULT_HOME, ByOption, Command, FundOption, HomeOption, KeyOption, offering
from desk.console.output import AsJson, print_json, say, warn
from desk.errors import InputError

if TYPE_CHECKING:
    from desk.client.gateway import Gateway
    from desk.client.key_files import SigningKey
    from desk.hosting.home import Home
    from records.store import Records
    from rulebook.instructions import Need
    from rulebook.messages import Message, Receipt

SIGNING_KEY = "BACKSTOP_SIGNING_KEY"
MemberArgument = Annotated[str, typer.Argument(metavar="MEMBER", help="The member's id.")]
DefaultArgument = Annotated[str, typer.Argument(metavar="DEFAULT", help="The defaulter's id.")]
ReasonOption = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why, for the record.")]
PortfolioOption = Annotated[str | None, typer.Option(metavar="ID", help="Needed only where there is more than one.")]


@dataclass(frozen=True)
class Job:
    home: "Home"
    records: "Records"
    fund: str
    as_json: bool
    by: str | None = None
    key: str | None = None

    def send(self, kind: str, **fields: Any) -> None:
        """Send an instruction and print its receipt. A refusal exits with 1."""
        import asyncio

        message = self._message(kind, fields)

        async def sending() -> "Receipt":
            gateway = await reach(self.home, self.records)
            order = self.fund, message.instruction, message.by, message.key if self.key else None
            if kind in ("move-clock", "retire"):  # an exercise acts on these, and no other command need load it
                from desk.drills.exercises import director

                return await director.send(gateway, *order)
            return await gateway.send(*order)

        receipt = asyncio.run(sending())
        self._print(receipt)
        if not receipt.taken:
            raise typer.Exit(1)

    def preview(self, kind: str, **fields: Any) -> None:
        """Print what the receipt of an instruction would say, and send nothing."""
        from desk.queries.consequence import consequence_of
        from rulebook.messages import derived_key

        message = self._message(kind, fields)
        instruction = message.instruction
        key = self.key or ("preview" if instruction.repeatable else derived_key(instruction))
        if (receipt := consequence_of(self.records, self.fund, instruction, message.by, key).receipt) is None:
            raise InputError("What this would do cannot be worked out, because its workflow has taken no step.")
        if self.as_json:
            return print_json({"status": receipt.status, "text": receipt.text, "warnings": receipt.warnings})
        say(f"It would be {receipt.status}: {receipt.text}")
        for warning in receipt.warnings:
            warn(f"Warning: {warning}")
        return say("Nothing was sent. To send it, run this again without --preview.")

    def mark_if_drill(self) -> None:
        if not self.as_json and (fund := self.records.fund(self.fund)) and fund.clock.is_drill:
            say(f"DRILL {self.fund}", bold=True)

    def _message(self, kind: str, fields: dict[str, Any]) -> "Message":
        from desk.files import validated
        from rulebook.messages import Message

        stated = {name: value for name, value in fields.items() if value is not None}
        # Validate before connecting, so that wrong input is reported even when Temporal is down. The id and key
        # here are placeholders: the gateway makes the real ones.
        draft = {
            "id": "draft",
            "key": self.key or "draft",
            "by": sender(self.by),
            "instruction": stated | {"kind": kind},
        }
        message = validated(Message, draft, "The command")
        if "from_book" in type(message.instruction).model_fields:  # no other command need load the book's readers
            from desk.queries.from_book import with_book

            message = message.but(instruction=with_book(self.records, self.fund, message.instruction))
        return message

    def _print(self, receipt: "Receipt") -> None:
        from desk.cli.invocation import program
        from desk.console.tables import print_proposal
        from rulebook.words import spoken

        record = self.records.proposal(self.fund, receipt.proposal) if receipt.proposal else None
        if self.as_json:
            return print_json(receipt.model_dump(mode="json") | {"shown": record.figures if record else None})
        self.mark_if_drill()
        if receipt.status == "refused":
            warn(f"Refused: {receipt.text}.")
            if getattr(receipt.answer, "fact", None) == "unsigned.missing":
                warn(f"To sign it, set {SIGNING_KEY} to your key file and send it again.")
        else:
            (say if receipt.taken else warn)(receipt.text)
        for warning in receipt.warnings:
            warn(f"Warning: {warning}")
        entry = f", journal entry {receipt.entry}" if receipt.entry else ""
        say(f"Receipt {receipt.id}: {receipt.status}, {spoken(receipt.at)}{entry}.")
        # An approval or a bid that is sent again is never meant as a second one, so it needs no such hint.
        if receipt.status == "repeated" and receipt.kind not in ("approve", "submit-bids") and not self.key:
            say("If you meant to do the same thing a second time, send it again with a new --key.")
        if record and record.status == "waiting":
            print_proposal(record)
            say(f"\nA second person approves it with: {program()} approve {shlex.quote(record.proposal.id)}")
        return None


async def reach(home: "Home", records: "Records") -> "Gateway":
    from desk.client.gateway import Gateway
    from desk.client.screening import Screen
    from desk.hosting import logs
    from desk.hosting.connection import connect
    from desk.hosting.keys import check_can_send
    from desk.hosting.server import find

    logs.configure("error")
    # Check the keys before sending. A message that no worker can decrypt would be refused as unreadable.
    check_can_send(records)
    key = signing_key()
    gateway = Gateway(await connect(find(home)), records, signing_key=key)
    gateway.screen = Screen(records).check_instruction
    return gateway


def permitted(records: "Records", by: str | None, what: str, fund: str | None, *needs: "Need") -> str:
    """The sender's name, if it has one of the permissions that a command needs."""
    from desk.client.screening import Screen

    try:
        name = sender(by)
    except InputError:  # a container's user may have no login name, and these commands have never needed one
        name = "unnamed"
    Screen(records).check(name, what, fund, *needs)
    return name


def signing_key() -> "SigningKey | None":
    if not (path := os.environ.get(SIGNING_KEY)):
        return None
    from desk.client.key_files import SigningKey

    try:
        return SigningKey.read(path)
    except InputError as error:
        raise InputError(f"{SIGNING_KEY}: {error}") from None


def _key_holder(records: "Records", fund: str) -> str | None:
    """The signer whose key signs this command."""
    if (key := signing_key()) and (state := records.fund(fund)) and state.signers:
        signer = state.signers.find(key.fingerprint)
        return signer.name if signer else None
    return None


def sender(by: str | None) -> str:
    try:
        return getpass.getuser() if by is None else by
    except (KeyError, OSError):
        raise InputError("Say who you are with --by.") from None


def amount(text: str | None, name: str = "AMOUNT") -> Decimal | None:
    from desk.files import parse_amount
    from desk.files.numbers import is_scaled
    from rulebook.words import dollars

    if text is None:
        return None
    value = parse_amount(text, name)
    if is_scaled(text):
        warn(f"{name}: {text} is read as {dollars(value)}.")
    return value


def moment(text: str, name: str = "TIME") -> datetime:
    from desk.drills.format import parse_time

    try:
        return parse_time(text)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def two_parts(text: str, mark: str, name: str, example: str) -> tuple[str, str]:
    first, found, second = text.rpartition(mark)
    if not found:
        raise InputError(f"{name}: {text!r} should look like {example}")
    return first, second


def reads(command: Command) -> Command:
    """Give a command --home, --fund and --json. It takes a Job first, in their place."""
    return _with_job(command, {})


def sends(command: Command) -> Command:
    """As `reads`, with --by and --key too."""
    return _with_job(command, {"by": (ByOption, None), "key": (KeyOption, None)})


def _with_job(command: Command, more: dict[str, tuple[Any, Any]]) -> Command:
    @functools.wraps(command)
    def run(home: Path, fund: str | None, as_json: bool, **arguments: Any) -> None:
        from desk.hosting.home import Home, choose_fund
        from rulebook.words import speak_for

        with (place := Home(home)).records() as records:
            job = Job(
                place, records, choose_fund(records, fund), as_json, **{name: arguments.pop(name) for name in more}
            )
            if "by" in more and job.by is None:
                job = replace(job, by=_key_holder(records, job.fund))
            speak_for(records.house(job.fund))
            command(job=job, **arguments)

    shared = more | {"fund": (FundOption, None), "home": (HomeOption, DEFAULT_HOME), "as_json": (AsJson, False)}
    return offering(run, shared, in_place_of="job")
