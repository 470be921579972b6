"""Proposals, which one person makes and another approves. Figures are worked out at each of those two steps."""

from typing import Literal

from rulebook.approval import Figures, Proposal, ProposalRecord, check_proposer, check_second_person
from rulebook.changes import changes_between
from rulebook.facts import RuleError, Words, fact
from rulebook.first_release import has_same_amounts
from rulebook.fund import controls, defaults, demands, margin_calls, signers
from rulebook.fund.books import Books
from rulebook.fund.handlers import carry_out
from rulebook.fund.state import Fund
from rulebook.instructions import Approve, Direct, Proposable, Reject, ReportDefault
from rulebook.messages import Instruction
from rulebook.permissions import check_limit, moved_by
from rulebook.revisions import Revision
from rulebook.upkeep import PayMarginCall

MOST_WAITING = 500


def propose(books: Books, instruction: Instruction) -> ProposalRecord:
    """Work the instruction on a draft, and keep only its figures."""
    _check_no_rival(books.fund, instruction)
    # The case is opened on the real books, not on the draft, because a reported default exists while its suspension
    # waits for approval.
    if isinstance(instruction, ReportDefault) and instruction.member not in books.fund.cases:
        defaults.open_case(books, instruction)
    draft = books.draft(books.key, books.by)
    draft.grounds = books.grounds
    figures = _work(draft, instruction)
    if books.fund.revision >= Revision.SLIPS_ARE_CAUGHT:
        books.warnings += draft.warnings
    noun = instruction.noun if isinstance(instruction, Proposable) else instruction.kind
    id_ = f"{noun}-{books.count(f'proposal:{noun}')}"
    demands.state(books, id_, draft.entries)
    proposal = Proposal(
        id=id_, key=books.key, by=books.by, at=books.now, instruction=instruction, grounds=books.grounds
    )
    return _wait(books, proposal, figures)


def approve(books: Books, approval: Approve) -> ProposalRecord:
    """Book a proposal if its figures are still those that the approver saw. If not, it waits with the new ones."""
    proposal = _find(books.fund, approval.proposal)
    check_second_person(proposal, books.by)
    check_proposer(books.fund.signers, proposal)
    # Work the instruction again, because the fund may have changed since it was proposed. The entry is booked under the
    # proposer's key and name, with the approver beside them.
    draft = books.draft(proposal.key, proposal.by)
    draft.approved_by, draft.grounds = books.by, proposal.grounds
    figures = _work(draft, proposal.instruction)
    check_limit(books.fund.controls, books.by, proposal, moved_by(draft.entries, figures))
    # A title that is plain text marks a proposal of the first release, whose code was a hash of its sentences. That
    # code cannot be made again, so it stands for as long as the amounts are unchanged.
    shown = books.past.figures(proposal.id) if isinstance(proposal.title, str) else None
    if shown and has_same_amounts(shown, figures):
        if approval.figures != proposal.fingerprint:
            return ProposalRecord(proposal=proposal, figures=shown)
    elif approval.figures != _code(books, proposal, figures):
        demands.state(books, proposal.id, draft.entries)
        return _wait(books, _with_changes(books, proposal, figures), figures)
    books.keep(draft)
    demands.state(books, proposal.id, draft.entries, booked=True)
    return _close(books, proposal, figures, "approved")


def reject(books: Books, rejection: Reject) -> ProposalRecord:
    """Anyone may reject, the proposer too. The same thing can then be proposed afresh."""
    proposal = _find(books.fund, rejection.proposal)
    signers.check_may_reject(books, proposal)
    if isinstance(proposal.instruction, ReportDefault):
        defaults.withdraw_case(books, proposal.instruction.member)
    demands.withdraw_if_rejected(books, proposal.id)
    # Free the key, or the same instruction sent again would be answered as already done.
    books.released_keys.append(proposal.key)
    return _close(books, proposal, Figures(title=proposal.title), "rejected", rejection.reason)


def withdraw_if_paid_in_time(books: Books, payment: PayMarginCall) -> None:
    """A suspension that Backstop proposed for a missed margin call falls when the call proves to have been met."""
    call = next(call for call in books.fund.margin_calls if call.number == payment.call)
    if (payment.value_date or payment.received_at) and (proposal := margin_calls.groundless(books.fund, call)):
        defaults.withdraw_case(books, call.member)
        _close(books, proposal, Figures(title=proposal.title), "rejected", fact("paid-in-time", number=call.number))
        books.alert("suspension-withdrawn", None, member=call.member, number=call.number, proposal=proposal.id)


def _work(draft: Books, instruction: Instruction) -> Figures:
    has_signers, done = draft.fund.signers is not None, carry_out(draft, instruction)
    shown = controls.as_proposed(instruction, done) if isinstance(instruction, Direct) else done
    return shown.but(to_be_signed=has_signers)


def _check_no_rival(fund: Fund, instruction: Instruction) -> None:
    if len(fund.proposals) >= MOST_WAITING:
        raise RuleError("too-many-proposals", most=MOST_WAITING)
    if not isinstance(instruction, Proposable):
        return
    for proposal in fund.proposals.values():
        other = proposal.instruction
        same = isinstance(other, Proposable) and (other.noun, other.about) == (instruction.noun, instruction.about)
        if same and instruction.about is not None:
            raise RuleError("rival-proposal", proposal=proposal.id)


def _find(fund: Fund, id_: str) -> Proposal:
    if id_ not in fund.proposals:
        raise RuleError("no-such-proposal", proposal=id_)
    return fund.proposals[id_]


def _code(books: Books, proposal: Proposal, figures: Figures) -> str:
    return books.past.given_code(proposal.id) or figures.fingerprint


def _with_changes(books: Books, proposal: Proposal, figures: Figures) -> Proposal:
    """The last changes are kept, so that a second approver with the same stale figures is told of them too."""
    if books.fund.revision < Revision.SLIPS_ARE_CAUGHT or (shown := books.past.figures(proposal.id)) is None:
        return proposal
    return proposal.but(changes=changes_between(shown, figures) or proposal.changes)


def _wait(books: Books, proposal: Proposal, figures: Figures) -> ProposalRecord:
    proposal = proposal.but(title=figures.title, fingerprint=_code(books, proposal, figures))
    books.change(proposals=books.fund.proposals | {proposal.id: proposal})
    books.proposals.append(ProposalRecord(proposal=proposal, figures=figures))
    return books.proposals[-1]


def _close(
    books: Books,
    proposal: Proposal,
    figures: Figures,
    status: Literal["approved", "rejected"],
    reason: Words = "",
) -> ProposalRecord:
    books.change(proposals={id_: other for id_, other in books.fund.proposals.items() if id_ != proposal.id})
    books.proposals.append(
        ProposalRecord(
            proposal=proposal, figures=figures, status=status, decided_by=books.by, decided_at=books.now, reason=reason
        )
    )
    return books.proposals[-1]
