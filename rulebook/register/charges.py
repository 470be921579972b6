"""The provisions of OCC's rules on using the fund: Rules 1006 to 1010, and 1106."""

from rulebook.register.provision import provision

CHARGES = (
    provision(
        "Rule 1006(a)",
        "What the fund may be used for",
        "recorded, computed",
        "The operator records the clause under which a loss arises. Compensation for a tear-up under Rule 1111 is, at "
        "management's choice, a proportionate charge alone, which opens and extends no cooling-off period.",
        functions="fund.defaults.suspend fund.losses.record_other_loss",
    ),
    provision(
        "Rule 1006(b)",
        "The order in which a loss is met",
        "computed, left to people",
        "Loss = the close-out's costs − auction proceeds. It is met by (1) the defaulter's margin and other funds, "
        "(2) its own fund balance, (3) priority charges, (4) the house's money, if elected, and (5) a proportionate "
        "charge on all other members. The rest is shown as uncovered. The defaulter stays liable for all beyond (2). "
        "The operator enters which of its funds may lawfully be applied.",
        functions="occ.waterfall.allocate_loss fund.losses.record_loss",
        readings="negative-balance",
    ),
    provision(
        "Rule 1006(c)(i)",
        "The failure of a bank or clearing organisation",
        "recorded, computed",
        "At management's choice the loss is a proportionate charge alone. It opens and extends no cooling-off period.",
        functions="fund.losses.record_other_loss",
    ),
    provision(
        "Rule 1006(c)(ii)",
        "Borrowing for same-day settlement",
        "computed, timed",
        "What is still borrowed on the thirtieth day is a loss on that day. Management may declare it one sooner.",
        functions="occ.borrowing.maturity occ.borrowing.loss_of fund.borrowings.charge_borrowing",
        parameters="charges.borrowing_days",
        readings="borrowing-charge-approved",
    ),
    provision(
        "Rule 1006(d)",
        "Notice of charges",
        "recorded",
        "Every member is told the amount of a proportionate charge and the reason. A loss is determined without "
        "regard to any hope of recovery.",
        functions="fund.losses.charge",
    ),
    provision(
        "Rule 1006(e)",
        "The house's own money",
        "recorded, computed",
        "With the stockholders' unanimous approval on record, the house may pay in place of a proportionate charge. A "
        "charge to current earnings is a deemed refund of fees, and each member is told its share. A year's "
        "charges to current earnings cannot exceed the earnings on record. The house may also pay for a borrowing's "
        "loss.",
        functions="fund.defaults.elect_house_money fund.elections.elect fund.borrowings.elect_for_other_loss "
        "occ.waterfall.allocate_loss",
        readings="house-after-priority current-earnings",
    ),
    provision(
        "Rule 1006(f)",
        "Borrowing against the fund",
        "computed, timed, recorded",
        "A borrowing is no charge for up to 30 days. If any is outstanding at the close of business on day 30, or on "
        "the next business day, the fund assets that support it are a loss. The officer who decided on it is recorded: "
        "the Executive Chairman, the Chief Operating Officer or the Chief Administrative Officer.",
        functions="fund.borrowings.borrow occ.borrowing.maturity occ.borrowing.loss_of occ.borrowing.check_pledge",
        parameters="charges.borrowing_days charges.close_of_business",
        readings="borrowing-pledge borrowing-charge-approved borrowing-charged-early",
    ),
    provision(
        "Rule 1006(g)",
        "Cross-guaranty payments and receipts",
        "computed, recorded",
        "A payment to the other clearing house is a loss of the default. A receipt before any charge counts among the "
        "defaulter's funds, and one after it goes to those who were charged.",
        functions="fund.losses.record_loss fund.recoveries.record_recovery",
        readings="cross-guaranty-credit",
    ),
    provision(
        "Rule 1006(h)(A)",
        "Making good a charge",
        "computed, timed",
        "A member that is charged is called to make it good by 09:00 on the first business day after the day of the "
        "notice. A surplus on deposit meets the call first.",
        functions="occ.waterfall.call_deadline fund.calls.issue occ.cooling_off.top_ups",
        parameters="charges.call_time charges.call_business_days calendar.*",
        readings="business-day top-up",
    ),
    provision(
        "Rule 1006(h)(B)",
        "The cooling-off period and its cap",
        "computed, timed",
        "A proportionate charge for a default under a trigger clause opens a period of 15 days, which all defaults "
        "share. Calls on a member for the period's charges total at most 200% of its required contribution. With its "
        "deposit it can so bear 300%, and its room is that less its charges in the period. A proportionate charge for "
        "another such default that occurs by day 15 moves the last day to 15 days after that charge, but never past "
        "day 20. After the period, members are not charged for the defaults that occurred in it.",
        functions="occ.cooling_off.open_period occ.cooling_off.Cap.room occ.cooling_off.Cap.calls_for "
        "occ.cooling_off.with_last_day fund.periods.to_be_barred fund.periods.caught_by_bar",
        parameters="cooling_off.days cooling_off.longest_days cooling_off.cap_percent cooling_off.warning_days",
        readings="event-date day-zero cap-as-of-day-zero priority-counts-toward-cap held-open late-losses-barred "
        "bar-catches-borrowings adjusted-limits cap-of-new-member reversal-and-period",
    ),
    provision(
        "Rule 1006(h)(B), trigger clauses",
        "The events that open and extend a cooling-off period",
        "computed",
        "They are those of clauses (i) to (iv) of Rule 1006(a).",
        functions="fund.periods.is_trigger",
        parameters="cooling_off.trigger_clauses",
        only_in="occ-2018",
    ),
    provision(
        "Rule 1006(h)(C)",
        "Terminating in a cooling-off period",
        "computed, recorded, left to people",
        "A member that gives notice in the period, opens no new position afterwards and closes out by the last "
        "day is gone when the period ends. A notice that fails a condition has no effect. The terms of any "
        "readmission are for the Board, and must be on record. A member that gives notice must also make good "
        "100% of any amount by which its computed contribution is less than its minimum required contribution.",
        functions="occ.cooling_off.unmet_condition fund.terminations.give_notice fund.terminations.take_effect "
        "fund.membership.admit",
        readings="no-charge-after-termination minimum-made-good",
    ),
    provision(
        "Rule 1006(i)",
        "The general lien",
        "computed, left to people",
        "A share of a recovery that is due to a member in debt to the house is held against the debt. A surplus "
        "cannot be withdrawn so far as calls or margin calls are unpaid, nor once a default is reported. Any "
        "other enforcement of the lien is for people.",
        functions="fund.recoveries.debt fund.recoveries.release_held",
        readings="debt-for-lien",
    ),
    provision(
        "Rule 1006(j)",
        "The house as securities intermediary",
        "left to people",
        "It settles the house's interest in deposited securities under the Uniform Commercial Code, and has no "
        "arithmetic.",
    ),
    provision(
        "Rule 1006, Interpretation .01",
        "The proportionate share",
        "computed",
        "Share = the member's required contribution, before Rule 1004 adjustments, ÷ that of all members that are "
        "neither suspended nor gone, whether or not they clear OTC options.",
        functions="occ.waterfall.proportionate_charge",
        readings="shortfall-to-others",
    ),
    provision(
        "Rule 1006, Interpretations .02, .03, .04",
        "An uncertain cross-guaranty receipt",
        "recorded, computed",
        "Management may charge in full while a receipt is uncertain, or charge less in expectation of it. It may "
        "charge later if the receipt fails or must be refunded.",
        functions="fund.losses.charge fund.recoveries.record_recovery",
    ),
    provision(
        "Rule 1007",
        "Daily reports",
        "computed",
        "Each member's report gives the amount and form of its deposit, its requirement, its cash requirement, and "
        "its deficit or surplus.",
        functions="occ.sizing.report.member_report fund.deposits.report",
        readings="cash-and-total",
    ),
    provision(
        "Rule 1008",
        "Withdrawing a surplus",
        "computed",
        "A member may withdraw the surplus that its report shows.",
        functions="occ.sizing.report.withdrawable occ.sizing.report.check_withdrawal fund.deposits.withdraw",
        readings="cash-and-total",
    ),
    provision(
        "Rule 1009",
        "Refunds",
        "computed, recorded",
        "A former member's balance is returned once its obligations are met, less what it owes and what is "
        "chargeable for transactions while it was a member. Operators are told when a refund is due.",
        functions="fund.terminations.refund fund.open_matters.of_former_member fund.open_matters.remind_of_refunds",
        readings="refund-held-back",
    ),
    provision(
        "Rule 1010",
        "Recoveries",
        "computed",
        "A net recovery is paid to those who were charged proportionately for the default, members still or not, in "
        "proportion to what each has not yet got back and up to that amount. It changes no fund balance and frees no "
        "room under the cap.",
        functions="occ.recovery.distribute fund.recoveries.record_recovery",
        readings="recovery-order",
    ),
    provision(
        "Rule 1106(e)(2)(C)",
        "Priority charges",
        "computed",
        "Participants that fell short in the auction are charged up to their amounts at risk, and at most their "
        "required contributions, before any proportionate charge. For a member that terminates, the period's priority "
        "charges count as proportionate ones.",
        functions="occ.priority.priority_charges occ.waterfall.priority_limits",
        readings="priority-limit priority-across-portfolios adjusted-limits",
    ),
)
