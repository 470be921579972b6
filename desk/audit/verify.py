"""Verifying a bundle: every check, in order."""

import asyncio
import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from google.protobuf.json_format import ParseError
from pydantic import ValidationError

from desk.audit import books, origin, signing
from desk.audit.bundle import HISTORIES, JOURNAL, NOTICES, POSITIONS, RECEIPTS, RULES, STEPS, Bundle, check_manifest
from desk.audit.chains import Chain, chains_of, memos_sent
from desk.audit.findings import Finding, difference
from desk.audit.first_release import recomputing
from desk.audit.first_release.inherited import Inherited, writes_in
from desk.audit.histories import RunHistory, only
from desk.audit.positions import named_in
from desk.audit.replaying import check_timers, replay
from desk.audit.steps import Retaking, Setting
from rulebook.house import OCC, House
from rulebook.instructions import Portfolio
from rulebook.journal import Entry
from rulebook.messages import Receipt
from rulebook.notices import Notice
from rulebook.occ.positions import nav
from rulebook.procedure.addresses import fund_workflow
from rulebook.procedure.arrivals import AuctionOrder
from rulebook.words import speaking_for
from rulebook.zones import zone_names
from workflows.first_release import takeover
from workflows.first_release.calculations import CALCULATIONS
from workflows.first_release.protocol import AuctionRun
from workflows.first_release.upgrade import is_old


@dataclass
class Verdict:
    """`remarks` are worth an auditor's attention, and are no faults. `checked` counts what was checked, by kind."""

    fund: str
    drill: bool
    signed_by: str | None
    findings: list[Finding] = field(default_factory=list)
    remarks: list[Finding] = field(default_factory=list)
    checked: dict[str, int] = field(default_factory=dict)


def verify(bundle: Bundle, trusted: Ed25519PublicKey | None = None) -> Verdict:
    with speaking_for(house_of(bundle)):
        return _verify(bundle, trusted)


def house_of(bundle: Bundle) -> House:
    """Only for the findings' words. Rules that cannot be read are a finding of their own."""
    with suppress(KeyError, TypeError, ValueError, RecursionError):
        if (house := House.model_validate(json.loads(bundle.files[RULES])["house"])).time_zone in zone_names():
            return house
    return OCC


def _verify(bundle: Bundle, trusted: Ed25519PublicKey | None) -> Verdict:
    manifest, signer = bundle.manifest, signing.signer(bundle.manifest)
    verdict = Verdict(
        str(manifest.get("fund")), bool(manifest.get("drill")), signing.key_fingerprint(signer) if signer else None
    )
    findings = verdict.findings
    findings += [*check_manifest(bundle), *signing.check_signature(manifest, trusted)]
    runs = [] if findings else _runs(bundle, findings)
    if findings:
        return verdict
    chains, writes = chains_of(runs, bundle.under(STEPS), findings), [w for run in runs for w in writes_in(run)]
    rebuilt = books.rebuild(writes, chains)
    setting = Setting(verdict.fund, rebuilt.journal, memos_sent(chains), Inherited(writes), verdict.remarks)
    verdict.remarks += origin.breaks(runs)
    for run in runs:
        findings += [*recomputing.recompute(run, setting.journal, verdict.remarks), *check_timers(run)]
    findings += _check_steps(chains, setting)
    findings += asyncio.run(replay(runs))
    findings += origin.check_origin(bundle, runs, chains)
    findings += [*_check_books(bundle, rebuilt), *_check_positions(bundle, runs, chains)]
    findings += _check_accounts(bundle, fund_workflow(verdict.fund), rebuilt)
    calculations = {function.__name__ for function in CALCULATIONS}
    ended = (activity.name for run in runs for activity in run.activities() if activity.ended)
    verdict.checked = {
        "files": len(bundle.files),
        "histories": len(runs),
        "events": sum(len(run.events) for run in runs),
        "calculations": sum(name in calculations for name in ended) + sum(len(c.steps) for c in chains.values()),
        "timers": sum(len(run.of("timer_started")) for run in runs),
        "entries": len(rebuilt.entries),
        "notices": len(rebuilt.notices),
        "receipts": len(rebuilt.receipts),
        "approvals": len(books.approvals(rebuilt)),
    }
    return verdict


def _runs(bundle: Bundle, findings: list[Finding]) -> list[RunHistory]:
    runs: dict[str, RunHistory] = {}
    for name, data in bundle.under(HISTORIES).items():
        try:
            run = RunHistory.parse(data)
        except (ParseError, ValueError, RecursionError) as error:
            findings.append(Finding(name, f"it is no Temporal history: {str(error)[:200]}"))
            continue
        if runs.setdefault(run.id, run) is not run:
            findings.append(Finding(name, f"run {run.id} is in the bundle twice"))
    return list(runs.values())


def _check_steps(chains: Mapping[str, Chain], setting: Setting) -> Iterator[Finding]:
    for default in setting.inherited.defaults(setting.fund):  # sales that the first release may not have delivered
        setting.unheard.update(((sender, 0, 0), memo) for sender, memo in takeover.sales(default, setting.inherited))
    for chain in chains.values():
        yield from Retaking(chain, setting).findings()


def _check_books(bundle: Bundle, rebuilt: books.Rebuilt) -> Iterator[Finding]:
    yield from books.check_file(JOURNAL, bundle.files[JOURNAL], Entry, rebuilt.entries)
    yield from books.check_chain(JOURNAL, bundle.files[JOURNAL])
    yield from books.check_file(NOTICES, bundle.files[NOTICES], Notice, rebuilt.notices)
    yield from books.check_file(RECEIPTS, bundle.files[RECEIPTS], Receipt, rebuilt.receipts)
    yield from books.check_approvals(rebuilt)


def _check_positions(bundle: Bundle, runs: Sequence[RunHistory], chains: Mapping[str, Chain]) -> Iterator[Finding]:
    """A history holds only the hash of its positions, and the NAV that was computed from them."""
    for workflow, portfolio in _offered(runs, chains):
        if portfolio.positions is None:
            continue
        from desk.files.positions import positions_from_bytes

        data = bundle.files.get(name := f"{POSITIONS}{portfolio.positions}.csv", b"")
        if hashlib.sha256(data).hexdigest() != portfolio.positions:
            yield Finding(workflow, f"{name} is missing, or is not the file that was auctioned", 1)
        elif found := difference(workflow, 1, "the NAV", str(portfolio.nav), str(nav(positions_from_bytes(data)))):
            yield found


def _check_accounts(bundle: Bundle, workflow: str, rebuilt: books.Rebuilt) -> Iterator[Finding]:
    for what, sha256, recorded in named_in(rebuilt.journal.values()):
        from desk.files.positions import positions_from_bytes

        data = bundle.files.get(name := f"{POSITIONS}{sha256}.csv", b"")
        if hashlib.sha256(data).hexdigest() != sha256:
            yield Finding(workflow, f"{name} is missing, or is not the file of {what}")
        elif (value := nav(positions_from_bytes(data))) != recorded:
            yield Finding(workflow, f"the NAV of {what} is not that of its positions", None, str(recorded), str(value))


def _offered(runs: Sequence[RunHistory], chains: Mapping[str, Chain]) -> Iterator[tuple[str, Portfolio]]:
    for memo in memos_sent(chains).values():
        if isinstance(memo.content, AuctionOrder):
            yield memo.to, memo.content.auction.portfolio
    for run in runs:
        if run.type == "Auction" and is_old(run.inbox) and not run.is_continued:
            with suppress(ValidationError):  # replay reports it
                yield run.workflow, AuctionRun.model_validate_json(only(run.started.input.payloads)).auction.portfolio
