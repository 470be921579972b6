"""The Readings that concern a running fund: its clocks, its approvals and its upkeep."""

from rulebook.register.provision import Reading

RUNNING: dict[str, Reading] = {
    "bid-on-time": Reading(
        rule="Auction Procedures, Minimum Bid Size",
        title="When a bid is in time",
        text="A bid is in time if Temporal received it before the close, by Temporal's own timestamp. It counts even "
        "if no worker saw it until later.",
    ),
    "suspended-after-close": Reading(
        rule="Auction Procedures, Participants",
        title="A participant suspended after the close",
        text="If it is suspended before the round's outcome is approved, it loses its bids, and an outcome that was "
        "proposed with them lapses. The others can no longer bid, so their figures stay as they were.",
    ),
    "terms-at-close": Reading(
        rule="Auction Procedures, Calculation of Priority Assessment",
        title="The terms behind the amount at risk",
        text="At Risk uses the Minimum Participation and Minimum Bid Size that were in force at the close of the round "
        "that ranks the bidders.",
    ),
    "consultation-cut-short": Reading(
        rule="Auction Procedures, Default Management Advisory Committee",
        title="Deciding before every seat has advised",
        text="Management may decide before the committee's deadline while a seat is still silent, but only with a "
        "reason, which is recorded.",
    ),
    "debt-for-lien": Reading(
        rule="Rule 1006(i)",
        title="A member's debt",
        text="It is the member's overdue calls. For a suspended member it is the larger of those and its negative "
        "balance, plus what others have borne for its default and not got back, plus any cross-guaranty receipt "
        "that is still counted on.",
    ),
    "borrowing-pledge": Reading(
        rule="Rule 1006(f)",
        title="What a borrowing may pledge",
        text="A borrowing may pledge only what is on deposit and not pledged already. What is on deposit is the total "
        "of the members' positive fund balances: a negative balance counts as zero, and so does a call that is not "
        "yet paid. An earlier borrowing keeps its pledge until it is charged, and a repayment frees that pledge in "
        "proportion. This is checked from revision 2 of the arithmetic.",
    ),
    "borrowing-charge-approved": Reading(
        rule="Rule 1006(c)(ii), (f)",
        title="A borrowing that has become a loss",
        text="Its timer proposes the charge, in the name of whoever recorded the borrowing. Nobody is charged until a "
        "second person approves.",
    ),
    "reversal-and-period": Reading(
        rule="Rule 1006(h)(B)",
        title="Reversing a charge in a period",
        text="A reversal that leaves no charge on members in the running period annuls the period. Otherwise the "
        "period stands from its first day, with the reversed charge taken out of its cap and its extensions. A "
        "period that has ended stays as it was.",
    ),
    "adjusted-limits": Reading(
        rule="Rules 1006(h)(B), 1106(e)(2)(C)",
        title="Adjustments, the cap and the priority limit",
        text="The cap and the limit on priority charges use the contribution after Rule 1004 adjustments. The weights "
        "of a proportionate charge use the one before them.",
    ),
    "cap-of-new-member": Reading(
        rule="Rule 1006(h)(B)",
        title="A member admitted in a period",
        text="It had no contribution on day 0, so its cap is measured on its initial contribution. It shares in "
        "charges made after its admission.",
    ),
    "missed-margin-call": Reading(
        rule="Rule 609; Procedure XV, II.(B)",
        title="A margin call that is missed",
        text="A payment is in time if Temporal received its record by the deadline. If any of the call is then unpaid, "
        "the member's suspension is proposed in the name of whoever issued the call. A late payment meets the "
        "call, but leaves that proposal for people to approve or reject.",
    ),
    "last-months-size": Reading(
        rule="Rule 1001(a)",
        title="Last month's size in a running fund",
        text="It is the size in force when the calendar month began, without temporary increases, or the size with "
        "which the fund opened. A second monthly sizing in one month has the same limit as the first.",
    ),
    "increase-on-top": Reading(
        rule="Rules 1001(d), 1002(a)(i)",
        title="Sharing and ending a temporary increase",
        text="It is shared by the members' variable amounts, and stays on top of any resizing until a review ends it. "
        "A missed review does not end it. A deficit from a higher size is due as one from sizing is.",
    ),
    "cash-on-the-books": Reading(
        rule="Rule 1002(a)(i)",
        title="A member's cash in a running fund",
        text="It is the fund balance less what the member's other assets count for, so payments add to it and charges "
        "come out of it. The cash required of a member is never more than its whole contribution.",
    ),
    "initial-called": Reading(
        rule="Rule 1002(d)",
        title="Paying and ending an initial contribution",
        text="It is called on admission, and is due in one hour. When its time ends operators are alerted, and the "
        "amount stands until the next resizing, which must bring the member's figures.",
    ),
    "rule-change-in-force": Reading(
        rule="Rule 1002(e)",
        title="When a rule change alters the weights",
        text="An increase is called on notice, but joins the required contribution at the start of the effective date, "
        "the second business day after. A decrease applies at once.",
    ),
    "value-date": Reading(
        rule="Rule 1005(c)",
        title="When a payment was made",
        text="It was made when it reached the house's bank, whenever it is booked. A value date with no time shows "
        "that it was in time only if that day is before the deadline's. With no date, it counts from its booking.",
    ),
    "lower-requirement": Reading(
        rule="Rules 1005, 1006(h)(A)",
        title="Unpaid calls when a requirement falls",
        text="Calls for deficits are lowered, the latest due first, until they ask for no more than is lacking. A call "
        "to make good a charge stands, and what it then brings in may be withdrawn as a surplus.",
    ),
}
