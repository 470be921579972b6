"""What `decide --preview` prints."""

from collections.abc import Mapping

from desk.cli.job import Job
from desk.console.output import print_json, print_table, say, warn
from desk.files import validated
from desk.files.numbers import in_full
from desk.queries.status import current_fund
from desk.queries.terms import ComingTerms, coming_terms
from rulebook.instructions import DecideAuction
from rulebook.words import percent


def preview_terms(job: Job, decision: Mapping[str, object]) -> None:
    terms = coming_terms(current_fund(job.records, job.fund), validated(DecideAuction, decision, "The command"))
    if job.as_json:
        return print_json(terms)
    job.mark_if_drill()
    if terms.navs:
        _print(terms)
    return say("\nNothing was sent. To decide, run this again without --preview.")


def _print(terms: ComingTerms) -> None:
    for id_, nav in terms.navs.items():
        say(f"NAV of {id_}: {in_full(nav)}")
    say(f"Bidding would stay open for {terms.minutes} minutes.")
    rows = [(p.member, percent(p.participation), percent(p.bid_size), *p.at_risk.values()) for p in terms.participants]
    headers = ("Member", "Minimum Participation", "Minimum Bid Size", *(f"At risk in {id_}" for id_ in terms.navs))
    print_table("Terms, and what is at risk for one that wins nothing", headers, rows)
    for warning in terms.warnings:
        warn(f"Warning: {warning}")
