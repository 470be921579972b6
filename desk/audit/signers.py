"""Following a fund's signers from the first, and comparing those with the keys that the auditor expects.

Each signature is checked when its step is taken again. That shows that the bundle agrees with its own first signers.
A forger can put other keys in their place, and only the auditor's fingerprints show that.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from desk.audit.findings import MOST_FINDINGS, Finding, HeldKey
from desk.client.key_files import as_listed, public_key
from desk.errors import InputError
from records.step import Step
from rulebook.facts import Fact
from rulebook.fund.step import Opening
from rulebook.messages import Receipt
from rulebook.procedure.addresses import fund_workflow
from rulebook.procedure.arrivals import Arrival
from rulebook.procedure.base import Work
from rulebook.signers import ChangeSigners, Signer, fingerprint_of
from rulebook.words import spoken


@dataclass(frozen=True)
class Expected:
    fingerprint: str
    name: str | None = None

    @classmethod
    def read(cls, typed: str) -> "Expected":
        """A fingerprint or a public key's file, with or without `NAME=` before it."""
        name, _, key = typed.partition("=") if "=" in typed else ("", "", typed)
        if re.fullmatch(r"[0-9a-fA-F]{32}", key):
            return cls(key.lower(), name or None)
        if not Path(key).exists():
            raise InputError(f"--signer: {key} is neither a file nor a fingerprint, which has 32 hexadecimal digits.")
        return cls(fingerprint_of(as_listed(public_key(Path(key)))), name or None)

    def fits(self, key: HeldKey) -> bool:
        return self.fingerprint == key.fingerprint and self.name in (None, key.name)


class Signers:
    """It is shown the fund's own steps first, and then the other workflows'."""

    def __init__(self, fund: str) -> None:
        self._workflow = fund_workflow(fund)
        self.keys: list[HeldKey] = []
        self.signatures = 0
        self._late: list[tuple[str, Finding]] = []
        self._since: datetime | None = None
        self._from_the_opening = self._a_person_signed = False

    def note(self, step: Step, arrivals: Sequence[Arrival], again: Work, event: int | None) -> Iterator[Finding]:
        """`again` is what the step made when it was taken again."""
        first = arrivals[0] if step.number == 1 and step.workflow == self._workflow and arrivals else None
        if first and isinstance(opening := first.content, Opening) and opening.signers:
            self._from_the_opening = True
            self._change(opening.signers, (), opening.drill_at or first.at)
        for record in again.proposals:
            if record.status == "approved" and isinstance(change := record.proposal.instruction, ChangeSigners):
                self._change(change.add, change.remove, record.decided_at or record.proposal.at)
        taken = {answer.id: answer for answer in step.output.receipts if answer.status == "accepted"}
        for answer in again.receipts:
            if answer.status == "accepted":
                self._count(answer)
                self._note_if_late(step.workflow, answer, event)
                taken.pop(answer.id, None)
        for answer in again.receipts:
            if answer.id in taken and isinstance(why := answer.answer, Fact) and why.fact.startswith("unsigned."):
                yield Finding(step.workflow, f"{answer.kind} from {answer.by} was carried out, though {why}", event)

    def check(self, expected: Sequence[Expected], has_old_runs: bool, remarks: list[Finding]) -> Iterator[Finding]:
        if self._since is None:
            if expected:
                yield Finding(self._workflow, "the fund has no signers, so nothing shows who sent its instructions")
            return
        if self._from_the_opening and has_old_runs:
            yield Finding(self._workflow, "it opened with signers, and yet has runs of a release that knew of none")
        if not self._from_the_opening:
            since = f"it has had signers only since {spoken(self._since)}"
            remarks.append(Finding(self._workflow, f"{since}, so nothing shows who sent its earlier instructions"))
            if expected and not self._a_person_signed:
                yield Finding(self._workflow, f"{since}, and none has signed anything, so anyone could have named them")
        for kind, late in self._late:
            if expected and kind == "approve":
                yield late
            else:
                remarks.append(late)
        for key in self.keys if expected else ():
            if key.first and not key.vouches and not any(each.fits(key) for each in expected):
                fault = f"its first signer {key.name} has the key {key.fingerprint}, which is not one that you expect"
                yield Finding(self._workflow, fault)
        for each in expected:
            if not any(each.fits(key) for key in self.keys):
                whose = f" for {each.name}" if each.name else ""
                yield Finding(self._workflow, f"it has never held the key {each.fingerprint}{whose}, which you expect")

    def _count(self, answer: Receipt) -> None:
        if signature := answer.signature:
            self.signatures += 1
            self._a_person_signed = self._a_person_signed or any(
                key.fingerprint == signature.signer and not key.vouches for key in self.keys
            )

    def _note_if_late(self, workflow: str, answer: Receipt, event: int | None) -> None:
        """A default or an auction goes by the signers that it has heard of, and a forger could hold that memo back."""
        if self._since is None or answer.at <= self._since or len(self._late) == MOST_FINDINGS:
            return
        signer = answer.signature and answer.signature.signer
        ends = (key.removed for key in self.keys if key.fingerprint == signer)
        if all(end and datetime.fromisoformat(end) < answer.at for end in ends):
            how = "with a key that the fund had removed" if signer else "unsigned, after the fund had got its signers"
            self._late.append((answer.kind, Finding(workflow, f"it took {answer.kind} from {answer.by} {how}", event)))

    def _change(self, added: Sequence[Signer], removed: Sequence[str], at: datetime) -> None:
        is_first, self._since = self._since is None, self._since or at
        for key in self.keys:
            if key.fingerprint in removed and key.removed is None:
                key.removed = at.isoformat()
        self.keys += [HeldKey(key.name, key.fingerprint, key.vouches, is_first, at.isoformat()) for key in added]
