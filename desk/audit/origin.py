"""Where each history begins: with the fund's one opening, with a parent's step, or after a break."""

import json
from collections.abc import Iterator

from desk.audit import linking
from desk.audit.bundle import MANIFEST, RULES, Bundle
from desk.audit.chains import UNREADABLE, Chains
from desk.audit.findings import Finding, difference
from desk.audit.histories import RunHistory, compare, only
from desk.audit.runs import Outline, Runs
from desk.audit.scratch import Scratch
from rulebook.fund.step import Opening
from rulebook.words import spoken
from workflows.first_release.protocol import FundRun, Memory


def check_origin(scratch: Scratch, bundle: Bundle, runs: Runs, chains: Chains) -> Iterator[Finding]:
    """Everything descends from one opening, which holds the fund's id and the parameters that it ran under."""
    funds = (run for run in runs.outlines.values() if run.type == "Fund")
    roots = [run for run in funds if not (run.is_continued or run.follows_a_break)]
    if len(roots) != 1:
        fault = f"the history of its first run is {'in the bundle twice' if roots else 'missing'}"
        yield Finding(f"{bundle.manifest.get('fund')}/fund", fault)
        return
    (root,) = roots
    yield from linking.check_links(scratch, runs, [root, *_other_roots(chains)], chains)
    try:
        text = _opening(runs.history(root.id), chains)
        opening = Opening.model_validate_json(text)
    except (*UNREADABLE, LookupError):
        yield Finding(root.workflow, "it does not begin with the opening of a fund", 1)
        return
    ran_under = json.dumps(json.loads(text).get("rules")).encode()
    yield from compare(root.workflow, 1, f"the parameter in {RULES}", bundle.files[RULES], ran_under)
    stated = {name: bundle.manifest.get(name) for name in ("fund", "drill")}
    if found := difference(root.workflow, 1, MANIFEST, stated, {"fund": opening.id, "drill": bool(opening.drill_at)}):
        yield found


def breaks(runs: Runs) -> Iterator[Finding]:
    for run in sorted(runs.outlines.values(), key=lambda run: run.began):
        when = f"on {spoken(run.began)} (run {run.id})"
        if run.was_reset:
            yield Finding(run.workflow, f"it was reset in Temporal {when}, and went on from its last step")
        elif resumed := run.resumption:
            since = f" as of {spoken(resumed.since)}" if resumed.since else ""
            yield Finding(run.workflow, f"it was {resumed.trouble}{since}, and was resumed by {resumed.by} {when}")


def _opening(root: RunHistory, chains: Chains) -> str:
    argument = only(root.started.input.payloads)
    if today := root.argument:
        if today.step or today.after:
            raise LookupError
        if today.attachment:
            return chains.step(root.workflow, 1).read().step.attachments[today.attachment]
    else:
        start = FundRun.model_validate_json(argument)
        if start != FundRun(opening=start.opening, memory=Memory(run_events=start.memory.run_events)):
            raise LookupError
    return json.dumps(json.loads(argument)["opening"])


def _other_roots(chains: Chains) -> Iterator[Outline]:
    """A parent can be ended between starting a child and hearing that it started, so its step is enough."""
    for chain in chains.values():
        yield from (run for run in chain.runs if run.follows_a_break)
        if chain.workflow in chains.started:
            yield from chain.runs[:1]
