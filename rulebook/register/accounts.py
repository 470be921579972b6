"""A defaulter's accounts. OCC's rules on them are not among the filings, so these rest on the CFTC's regulations."""

from rulebook.register.provision import Provision, Reading, provision

_APART, _PORTING = "17 CFR 39.16(c)(2)(v)-(vi)", "17 CFR 190.07"
_OURS = "Beyond the filings: accounts"

ACCOUNT_READINGS: dict[str, Reading] = {
    "accounts-apart": Reading(
        rule=_APART,
        title="Which collateral may meet which loss",
        text='Rule 1006(b) starts "after appropriate application of other funds in the accounts of the Clearing '
        "Member\". Customers' funds never cover the firm's loss, and the firm's excess covers a customers' shortfall. "
        "So firm accounts are pooled with the defaulter's other funds, and each customer, market maker and segregated "
        "futures account is restricted, on its own. Accounts that the law pools are entered as one.",
    ),
    "account-shortfall": Reading(
        rule=_OURS,
        title="An account's costs, and its shortfall",
        text="Every cost and gain belongs to one account, and to the firm if none is named. At each loss, a restricted "
        "account's new costs, net of its new gains, meet what is left of its collateral, and a net gain adds to that. "
        "The loss is the firm's net costs plus all shortfalls, so a firm's gain lowers it.",
    ),
    "account-surplus": Reading(
        rule=_OURS,
        title="A restricted account's surplus",
        text="It meets no other account's loss. Once the first loss is booked, two people can return all of it, and "
        "later costs then fall on others. A later gain is a recovery up to the account's shortfall, and the rest is "
        "surplus.",
    ),
    "porting-whole": Reading(
        rule=_PORTING,
        title="What can be ported, and to whom",
        text="A restricted account moves whole, to a member that is neither suspended nor gone and has accepted it, "
        "when a second person approves. It cannot move if its collateral and NAV are together below zero, or if it has "
        "costs or is on offer at auction. An acceptance lapses if the receiver is suspended or the account is "
        "corrected. While an account is offered for porting, it can have no cost and no auction.",
    ),
    "porting-window": Reading(
        rule=_PORTING,
        title="The porting window",
        text="It runs from the suspension to the close of the next business day, which is assumed. An approval must "
        "be received before its end. An operator can extend it while it is open, and afterwards the accounts that are "
        "left are closed out.",
    ),
    "hedge-joins": Reading(
        rule=_OURS,
        title="A hedge is sold with its account",
        text="What it cost or brought in is that account's cost or gain. Its positions are added to the account's by "
        "series, and a series that the account already holds keeps the account's mark. The committee's seats see the "
        "accounts that are to be closed out, and not those that may still be ported.",
    ),
    "one-book": Reading(
        rule=_OURS,
        title="One book, with one mark for each series",
        text="An account holds its last snapshot, plus the hedges that the snapshot does not hold, less what has been "
        "sold, ported, torn up or closed out. It is closed out when no position is left. Marking books no cost, and a "
        "portfolio on offer takes new marks only by an amendment.",
    ),
    "book-at-marks": Reading(
        rule=_OURS,
        title="When the open book reaches the members",
        text="Each account is taken to close out at its NAV, less a discount on the size of that NAV. The discount is "
        "assumed to be 10% until an operator states another. The book reaches members if that loss would charge any.",
    ),
}

OF_ACCOUNTS: tuple[Provision, ...] = (
    provision(
        "Accounts",
        "Customers' money is kept apart",
        "computed, recorded",
        "A defaulter's accounts are recorded with their collateral. Hedges and costs are booked to them, and a "
        "restricted account's surplus is held apart until it is returned.",
        functions="fund.costs.meet fund.surpluses.return_surplus occ.positions.joined",
        readings="accounts-apart account-shortfall account-surplus hedge-joins",
    ),
    provision(
        "The open book",
        "What the defaulter still holds",
        "computed, recorded",
        "The book is marked each day, and operators are alerted when closing it out would charge members.",
        functions="occ.open_book.work_out fund.marks.record_marks",
        readings="one-book book-at-marks",
    ),
    provision(
        "Porting",
        "Moving an account to another member",
        "computed, recorded",
        "The house offers restricted accounts to other members, and ports those that are accepted within a window.",
        functions="fund.porting.obstacle fund.porting.port occ.accounts.window_end",
        parameters="porting.*",
        readings="porting-whole porting-window",
    ),
)
