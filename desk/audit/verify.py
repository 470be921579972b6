"""Verifying a bundle: every check, in order."""

import asyncio
import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from google.protobuf.json_format import ParseError
from pydantic import ValidationError

from activities.calculations import CALCULATIONS
from desk.audit import books, linking, recomputing, signing
from desk.audit.bundle import HISTORIES, JOURNAL, MANIFEST, NOTICES, POSITIONS, RECEIPTS, RULES, Bundle, check_manifest
from desk.audit.findings import Finding, difference
from desk.audit.histories import Run, compare, only
from desk.audit.replaying import replay
from rulebook.journal import Entry
from rulebook.messages import Receipt
from rulebook.notices import Notice
from rulebook.occ.positions import nav
from workflows.protocol import AuctionRun, FundRun, Memory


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
    manifest, signer = bundle.manifest, signing.signer(bundle.manifest)
    verdict = Verdict(
        str(manifest.get("fund")), bool(manifest.get("drill")), signing.key_fingerprint(signer) if signer else None
    )
    findings = verdict.findings
    findings += [*check_manifest(bundle), *signing.check_signature(manifest, trusted)]
    runs = [] if findings else _runs(bundle, findings)
    if findings:
        return verdict
    rebuilt = books.rebuild(runs)
    journal = rebuilt.journal
    for run in runs:
        findings += [*recomputing.recompute(run, journal, verdict.remarks), *recomputing.check_timers(run)]
    findings += asyncio.run(replay(runs))
    findings += [*_check_origin(bundle, runs), *_check_books(bundle, rebuilt), *_check_positions(bundle, runs)]
    calculations = {function.__name__ for function in CALCULATIONS}
    verdict.checked = {
        "files": len(bundle.files),
        "histories": len(runs),
        "events": sum(len(run.events) for run in runs),
        "calculations": sum(a.name in calculations and bool(a.ended) for run in runs for a in run.activities()),
        "timers": sum(len(run.of("timer_started")) for run in runs),
        "entries": len(rebuilt.entries),
        "notices": len(rebuilt.notices),
        "receipts": len(rebuilt.receipts),
        "approvals": len(books.approvals(rebuilt)),
    }
    return verdict


def _runs(bundle: Bundle, findings: list[Finding]) -> list[Run]:
    runs: dict[str, Run] = {}
    for name, data in bundle.under(HISTORIES).items():
        try:
            run = Run.parse(data)
        except (ParseError, ValueError, RecursionError) as error:
            findings.append(Finding(name, f"it is no Temporal history: {str(error)[:200]}"))
            continue
        if runs.setdefault(run.id, run) is not run:
            findings.append(Finding(name, f"run {run.id} is in the bundle twice"))
    return list(runs.values())


def _check_origin(bundle: Bundle, runs: Sequence[Run]) -> Iterator[Finding]:
    """Everything descends from one opening, which holds the fund's id and the parameters that it ran under."""
    roots = [run for run in runs if run.type == "Fund" and not run.started.continued_execution_run_id]
    if len(roots) != 1:
        fault = f"the history of its first run is {'in the bundle twice' if roots else 'missing'}"
        yield Finding(f"{bundle.manifest.get('fund')}/fund", fault)
        return
    (root,) = roots
    yield from linking.check_links(runs, root)
    argument = only(root.started.input.payloads)
    try:
        start = FundRun.model_validate_json(argument)
    except ValidationError:
        start = FundRun()
    if start.opening is None or start != FundRun(
        opening=start.opening, memory=Memory(run_events=start.memory.run_events)
    ):
        yield Finding(root.workflow, "it does not begin with the opening of a fund", 1)
        return
    ran_under = json.dumps(json.loads(argument)["opening"].get("rules")).encode()
    yield from compare(root.workflow, 1, f"the parameter in {RULES}", bundle.files[RULES], ran_under)
    stated = {name: bundle.manifest.get(name) for name in ("fund", "drill")}
    if found := difference(
        root.workflow, 1, MANIFEST, stated, {"fund": start.opening.id, "drill": bool(start.opening.drill_at)}
    ):
        yield found


def _check_books(bundle: Bundle, rebuilt: books.Rebuilt) -> Iterator[Finding]:
    yield from books.check_file(JOURNAL, bundle.files[JOURNAL], Entry, rebuilt.entries)
    yield from books.check_chain(JOURNAL, bundle.files[JOURNAL])
    yield from books.check_file(NOTICES, bundle.files[NOTICES], Notice, rebuilt.notices)
    yield from books.check_file(RECEIPTS, bundle.files[RECEIPTS], Receipt, rebuilt.receipts)
    yield from books.check_approvals(rebuilt)


def _check_positions(bundle: Bundle, runs: Sequence[Run]) -> Iterator[Finding]:
    """A history holds only the hash of its positions, and the NAV that was computed from them."""
    for run in (run for run in runs if run.type == "Auction" and not run.started.continued_execution_run_id):
        try:
            portfolio = AuctionRun.model_validate_json(only(run.started.input.payloads)).auction.portfolio
        except ValidationError:
            continue  # replay reports it
        if portfolio.positions is None:
            continue
        from desk.files.positions import positions_from_bytes

        data = bundle.files.get(name := f"{POSITIONS}{portfolio.positions}.csv", b"")
        if hashlib.sha256(data).hexdigest() != portfolio.positions:
            yield Finding(run.workflow, f"{name} is missing, or is not the file that was auctioned", 1)
        elif found := difference(run.workflow, 1, "the NAV", str(portfolio.nav), str(nav(positions_from_bytes(data)))):
            yield found
