"""Verifying a bundle: every check, in order. Memory holds one history and one step at a time."""

import asyncio
import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from decimal import Decimal
from functools import partial
from itertools import chain as concatenated
from itertools import islice

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from pydantic import ValidationError

from desk.audit import origin, positions, signing, tables
from desk.audit.answers import Answers
from desk.audit.books import Books, check_approvals, check_chain
from desk.audit.bundle import JOURNAL, POSITIONS, RULES, Bundle, check_manifest
from desk.audit.chains import UNREADABLE, Chain, Chains, cause_of
from desk.audit.findings import MOST_FINDINGS, Finding, Verdict, difference
from desk.audit.first_release import recomputing
from desk.audit.first_release.inherited import writes_in
from desk.audit.histories import only
from desk.audit.runs import Runs
from desk.audit.scratch import Scratch, Spool, open_scratch
from desk.audit.signers import Expected
from desk.audit.steps import Retaking, Setting
from desk.audit.timers import check_timers
from desk.audit.written import Source
from desk.errors import InputError
from rulebook.house import OCC, House
from rulebook.instructions import Portfolio
from rulebook.occ.positions import nav
from rulebook.output import Output
from rulebook.procedure.addresses import fund_workflow
from rulebook.words import speaking_for
from rulebook.zones import zone_names
from workflows.first_release import takeover
from workflows.first_release.calculations import CALCULATIONS
from workflows.first_release.protocol import AuctionRun

Replay = Callable[[], list[Finding]]
Begin = Callable[[Replay], AbstractContextManager[Replay]]
_COUNTED = "files", "histories", "events", "calculations", "timers", "entries", "notices", "receipts", "approvals"


def verify(
    bundle: Bundle,
    trusted: Ed25519PublicKey | None = None,
    signers: Sequence[Expected] = (),
    begin: Begin = nullcontext,
) -> Verdict:
    """`trusted` must have signed the bundle, and `signers` must hold the keys of all the fund's first signers.

    `begin` may have another process replay the histories, while this one takes the steps again.
    """
    with _within_depth(), speaking_for(house_of(bundle)), open_scratch() as (scratch, spool):
        return _Audit(scratch, spool, bundle).verdict(trusted, signers, begin)


@contextmanager
def _within_depth() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise InputError("The bundle is refused: something in it is nested too deeply to be read.") from None


def _replay(runs: Runs) -> list[Finding]:
    from desk.audit.replaying import replay  # nothing else needs the workflows and their worker, which are slow to load

    with _within_depth():
        return asyncio.run(replay(runs))


def house_of(bundle: Bundle) -> House:
    """Only for the findings' words. Rules that cannot be read are a finding of their own."""
    with suppress(KeyError, TypeError, ValueError, RecursionError):
        if (house := House.model_validate(json.loads(bundle.files[RULES])["house"])).time_zone in zone_names():
            return house
    return OCC


class _Audit:
    def __init__(self, scratch: Scratch, spool: Spool, bundle: Bundle) -> None:
        self._scratch, self._bundle, self._fund = scratch, bundle, str(bundle.manifest.get("fund"))
        self._remarks, self._counts = list[Finding](), Counter[str]()
        self._runs, self._books, self._answers = Runs(spool), Books(scratch), Answers(scratch)
        self._remarked: list[tuple[str, str, Decimal]] = []
        self._chains = Chains(scratch, bundle, self._runs)
        self._setting = Setting(scratch, self._fund, self._runs, self._chains, self._books, self._remarks, bundle.files)

    def verdict(self, trusted: Ed25519PublicKey | None, expected: Sequence[Expected], begin: Begin) -> Verdict:
        manifest, signer = self._bundle.manifest, signing.signer(self._bundle.manifest)
        signed_by = signing.key_fingerprint(signer) if signer else None
        verdict = Verdict(self._fund, bool(manifest.get("drill")), signed_by, remarks=self._remarks)
        verdict.signers = self._setting.signers.keys
        seals = [*signing.check_signature(manifest, trusted), *check_manifest(self._bundle)]
        verdict.findings += islice(seals or self._runs.read(self._bundle, self._remarks), MOST_FINDINGS)
        if not verdict.findings:
            with begin(partial(_replay, self._runs)) as replayed:
                for finding in islice(self._check_contents(verdict, expected, replayed), MOST_FINDINGS):
                    verdict.findings.append(finding)  # one by one, since a later check asks if there are any
        if len(verdict.findings) == MOST_FINDINGS:
            verdict.findings.append(Finding(self._fund, f"the audit stopped after {MOST_FINDINGS:,} findings"))
        return verdict

    def _check_contents(self, verdict: Verdict, expected: Sequence[Expected], replayed: Replay) -> Iterator[Finding]:
        bundle, runs, chains = self._bundle, self._runs, self._chains
        yield from chains.read()
        self._remarks += origin.breaks(runs)
        yield from self._read_first_release()
        yield from self._check_runs()
        # Other workflows may look up the fund's entries, so it goes first.
        for chain in sorted(chains.values(), key=lambda chain: chain.workflow != fund_workflow(self._fund)):
            yield from self._check_steps(chain)
        signers = self._setting.signers
        yield from signers.check(expected, any(run.is_old for run in runs.outlines.values()), self._remarks)
        yield from self._answers.check(runs, chains, self._remarks)
        yield from replayed()
        yield from origin.check_origin(self._scratch, bundle, runs, chains)
        yield from self._books.check_files(bundle.files)
        are_recomputed = not verdict.findings and not any(run.is_old for run in runs.outlines.values())
        yield from check_chain(JOURNAL, bundle.files.lines(JOURNAL), are_recomputed)
        yield from self._check_positions()
        yield from tables.check_taken_out(fund_workflow(self._fund), self._books.entries(["charge"]), bundle.files)
        counts = self._counts + self._books.counts + Counter(files=len(bundle.files), histories=len(runs.outlines))
        verdict.checked = {kind: counts[kind] for kind in _COUNTED}
        if signers.keys:
            verdict.checked["signatures"] = signers.signatures

    def _check_steps(self, chain: Chain) -> Iterator[Finding]:
        """Each step of one workflow, in order. `Retaking` finds the messages that the step read."""
        retaking = Retaking(chain, self._setting)
        for number, filed in self._chains.steps(chain.workflow):
            try:
                recorded = filed.read()
            except UNREADABLE as error:
                yield Finding(chain.workflow, f"step {number} cannot be read: {cause_of(error)}", filed.event)
                continue
            yield from retaking.check(recorded)
            yield from self._book(chain.workflow, recorded.event, bool(recorded.event), recorded.step.output)
            self._answers.note_step(recorded.step, retaking.is_busy)
            self._counts["calculations"] += 1

    def _book(self, workflow: str, event: int | None, certain: bool, output: Output) -> Iterator[Finding]:
        yield from check_approvals(workflow, event, output)
        try:
            self._books.add(Source(workflow, event, certain), output)
        except IndexError:
            yield Finding(workflow, "some of its notices lack their text", event)
        self._answers.note_receipts(output.receipts)
        self._remarked += positions.remarked_in(output.proposals)

    def _read_first_release(self) -> Iterator[Finding]:
        inherited = self._setting.inherited
        for run in sorted(self._runs.outlines.values(), key=lambda run: (run.workflow, run.began)):
            for write in writes_in(self._runs.history(run.id)):
                inherited.add(write)
                yield from self._book(write.workflow, write.event, write.certain, write.batch.output)
        for default in inherited.defaults(self._fund):  # sales that the first release may not have delivered
            for sender, memo in takeover.sales(default, inherited):
                self._chains.unheard[sender, 0, 0] = memo

    def _check_runs(self) -> Iterator[Finding]:
        calculations = {function.__name__ for function in CALCULATIONS}
        for run in self._runs:
            yield from recomputing.recompute(run, self._books, self._remarks)
            yield from check_timers(run)
            ended = sum(activity.name in calculations for activity in run.activities() if activity.ended)
            self._counts.update(events=len(run.events), timers=len(run.of("timer_started")), calculations=ended)

    def _check_positions(self) -> Iterator[Finding]:
        """A history holds only the hash of its positions, and the NAV that was computed from them."""
        for workflow, portfolio in self._offered():
            if portfolio.positions is None:
                continue
            if (value := self._nav(portfolio.positions)) is None:
                name = f"{POSITIONS}{portfolio.positions}.csv"
                yield Finding(workflow, f"{name} is missing, or is not the file that was auctioned", 1)
            elif found := difference(workflow, 1, "the NAV", str(portfolio.nav), str(value)):
                yield found
        fund = fund_workflow(self._fund)
        for what, sha256, recorded in concatenated(
            positions.named_in(self._books.entries(positions.KINDS)), self._remarked
        ):
            if (value := self._nav(sha256)) is None:
                yield Finding(fund, f"{POSITIONS}{sha256}.csv is missing, or is not the file of {what}")
            elif value != recorded:
                yield Finding(fund, f"the NAV of {what} is not that of its positions", None, str(recorded), str(value))
        for entry, marking in positions.markings_in(self._books.entries(positions.KINDS)):
            for fault, was, now in positions.faults_of(marking, self._file):
                yield Finding(fund, f"in the marks of entry {entry}, {fault}", None, was, now)

    def _file(self, sha256: str) -> bytes | None:
        files, name = self._bundle.files, f"{POSITIONS}{sha256}.csv"
        return files[name] if files.hashes.get(name) == sha256 else None

    def _nav(self, sha256: str) -> Decimal | None:
        """None unless the bundle holds positions with this hash."""
        from desk.files.positions import positions_from_bytes

        with suppress(ValueError, ArithmeticError):
            return nav(positions_from_bytes(data)) if (data := self._file(sha256)) else None
        return None

    def _offered(self) -> Iterator[tuple[str, Portfolio]]:
        yield from self._chains.offered
        for run in self._runs.outlines.values():
            if run.type == "Auction" and run.is_old and not run.is_continued:
                with suppress(ValidationError):  # replay reports it
                    argument = only(self._runs.history(run.id).started.input.payloads)
                    yield run.workflow, AuctionRun.model_validate_json(argument).auction.portfolio
