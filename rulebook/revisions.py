"""The revisions of the arithmetic.

A recorded calculation must give its recorded facts for ever. So a rule is never corrected in place. The correction is a
new member of `Revision`, and a branch beside its clause that asks whether the calculation runs under that revision or a
later one. Words need no revision.
"""

from enum import IntEnum


class Revision(IntEnum):
    """`rulebook.words.revisions` says what each one changed."""

    FIRST_RELEASE = 1
    PLEDGE_ONLY_FREE_DEPOSITS = 2
    AFFILIATE_SURPLUS_COUNTS_AS_ZERO = 3
    LIMITS_ON_EVERY_RESIZING = 4
    REFUND_NAMES_OPEN_MATTERS = 5
    WARN_OF_ALL_THAT_THE_BAR_CATCHES = 6
    ANY_BORROWING_CHARGED_EARLY = 7
    ELECTIONS_WITHIN_CURRENT_EARNINGS = 8
    NSCC_GAIN_SPARES_ADDITIONAL_DEPOSITS = 9
    NSCC_DOMINATION_TESTED_TOGETHER = 10
    NSCC_SELF_ISSUED_HAIRCUT_ON_ALL = 11
    SLIPS_ARE_CAUGHT = 12
    CLOSED_DAYS_ARE_RECORDED = 13
    COMMITTEE_ASSISTS_TO_THE_END = 14
    NO_BIDS_FOR_THE_SUSPENDED = 15
    BIDDERS_ARE_TOLD_MORE = 16
    SEAT_OUTLASTS_RISK_MARGIN = 17
    STAGES_ARE_STEPS = 18
    PAYMENTS_OUT_ARE_ORDERS = 19
    BANK_NUMBERS_ARE_CHECKED = 20
    DEBITS_FOLLOW_WHAT_IS_OVERDUE = 21
    A_CALL_COUNTS_ONCE = 22
    LOOK_ALIKE_NAMES_ARE_REFUSED = 23
    OPEN_LOSS_IS_A_STATE = 24
    EQUAL_PAYMENTS_OF_A_WEEK = 25
    WINNERS_SETTLE = 26
    A_DEMAND_FOLLOWS_ITS_CHARGE = 27
    ONE_BOOK = 28


NEWEST = max(Revision)
