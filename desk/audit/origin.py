"""Where each history begins: with the fund's one opening, with a parent's step, or after a break."""

import json
from collections.abc import Iterator, Mapping, Sequence

from pydantic import ValidationError

from desk.audit import linking
from desk.audit.bundle import MANIFEST, RULES, Bundle
from desk.audit.chains import Chain
from desk.audit.findings import Finding, difference
from desk.audit.histories import RunHistory, compare, only
from rulebook.fund.step import Opening
from rulebook.words import spoken
from workflows.first_release.protocol import FundRun, Memory


def check_origin(bundle: Bundle, runs: Sequence[RunHistory], chains: Mapping[str, Chain]) -> Iterator[Finding]:
    """Everything descends from one opening, which holds the fund's id and the parameters that it ran under."""
    roots = [run for run in runs if run.type == "Fund" and not (run.is_continued or run.follows_a_break)]
    if len(roots) != 1:
        fault = f"the history of its first run is {'in the bundle twice' if roots else 'missing'}"
        yield Finding(f"{bundle.manifest.get('fund')}/fund", fault)
        return
    (root,) = roots
    yield from linking.check_links(runs, [root, *_other_roots(chains)], chains)
    try:
        text = _opening(root, chains[root.workflow])
        opening = Opening.model_validate_json(text)
    except (ValidationError, LookupError):
        yield Finding(root.workflow, "it does not begin with the opening of a fund", 1)
        return
    ran_under = json.dumps(json.loads(text).get("rules")).encode()
    yield from compare(root.workflow, 1, f"the parameter in {RULES}", bundle.files[RULES], ran_under)
    stated = {name: bundle.manifest.get(name) for name in ("fund", "drill")}
    if found := difference(root.workflow, 1, MANIFEST, stated, {"fund": opening.id, "drill": bool(opening.drill_at)}):
        yield found


def breaks(runs: Sequence[RunHistory]) -> Iterator[Finding]:
    for run in sorted(runs, key=lambda run: run.began):
        when = f"on {spoken(run.began)} (run {run.id})"
        if run.reset_at:
            yield Finding(run.workflow, f"it was reset in Temporal {when}, and went on from its last step")
        elif resumed := run.resumption:
            since = f" as of {spoken(resumed.since)}" if resumed.since else ""
            yield Finding(run.workflow, f"it was {resumed.trouble}{since}, and was resumed by {resumed.by} {when}")


def _opening(root: RunHistory, chain: Chain) -> str:
    argument = only(root.started.input.payloads)
    if today := root.argument:
        if today.step or today.after:
            raise LookupError
        if today.attachment:
            return chain.steps[1].step.attachments[today.attachment]
    else:
        start = FundRun.model_validate_json(argument)
        if start != FundRun(opening=start.opening, memory=Memory(run_events=start.memory.run_events)):
            raise LookupError
    return json.dumps(json.loads(argument)["opening"])


def _other_roots(chains: Mapping[str, Chain]) -> Iterator[RunHistory]:
    """A parent can be ended between starting a child and hearing that it started, so its step is enough."""
    steps = (recorded.step for chain in chains.values() for recorded in chain.steps.values())
    started = {memo.to for step in steps for memo in step.memos if memo.starts}
    for chain in chains.values():
        yield from (run for run in chain.runs if run.follows_a_break)
        if chain.workflow in started:
            yield from chain.runs[:1]
