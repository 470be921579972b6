"""Settling an auction. The filing ends with the allocation, so all of this is Reading."""

from rulebook.register.provision import Provision, Reading, provision

_OURS = "Beyond the filings: settlement"

SETTLEMENT_READINGS: dict[str, Reading] = {
    "settlement-due": Reading(
        rule=_OURS,
        title="What a winner must settle, and by when",
        text="An approved outcome obliges each winner to take its positions, and to pay or be paid. That is due when a "
        "call would be, which is assumed. The loss need not wait for it.",
    ),
    "failed-winner": Reading(
        rule=_OURS,
        title="A winner that fails to settle",
        text="Two people can declare a failure until the winner is recorded as settled. Its part of the round's "
        "proceeds is taken out, and the other winners' parts stand. Its share joins any remainder in the next round "
        "that opens, unless management records the cost of closing it out. A round that is open keeps its offer. "
        "The auction cannot be cancelled while such a share is unsold. Suspending the winner is a person's decision.",
    ),
    "failed-winner-rank": Reading(
        rule=_OURS,
        title="A failed winner's rank",
        text="It has not won that share, it ranks with those who did not bid, and it may not bid again for that "
        "portfolio. A failure changes nobody's minimums, nor the round that ranks the bidders, even if all of that "
        "round's winners fail.",
    ),
    "failure-after-loss": Reading(
        rule=_OURS,
        title="A failure after the loss is booked",
        text="The charge stands. What the share finally brings, less the failed proceeds, is a later gain of its "
        "account if positive, and otherwise a cost. New amounts at risk and ranks apply to later charges only, and no "
        "exposure is below zero. A first loss that is not yet booked waits until the share is sold or closed out.",
    ),
    "failed-winner-claim": Reading(
        rule=_OURS,
        title="The claim on a failed winner",
        text="The house claims the extra cost, less the winner's priority charge in that portfolio. A share that is "
        "offered with others takes its proportion of each round's proceeds and close-out cost. If its new winner "
        "fails too, the further cost is claimed from that winner. What a failed winner pays is a recovery, and until "
        "it has paid, its own share of any recovery is held against the claim.",
    ),
}

OF_SETTLEMENT: tuple[Provision, ...] = (
    provision(
        "Settlement",
        "Winners settle, or are declared to have failed",
        "computed, recorded",
        "Each winner is told what it must settle. A failed winner's share is sold again, and it owes the extra cost.",
        functions="fund.settlements.declare_failure fund.resales.book occ.failures.after_round occ.failures.claim",
        readings="settlement-due failed-winner failed-winner-rank failure-after-loss failed-winner-claim",
    ),
)
