"""The Readings on the limits that the filings set: earnings, the bar, refunds, the minimum size, and NSCC's floors."""

from rulebook.register.provision import Reading

LIMITS: dict[str, Reading] = {
    "house-after-priority": Reading(
        rule="Rule 1006(e)",
        title="What the house's money replaces",
        text="It replaces only the proportionate charge. Priority charges come first, even where the house would pay "
        "everything.",
    ),
    "current-earnings": Reading(
        rule="Rule 1006(e)",
        title="The limit of current earnings",
        text="The fiscal year is taken to be the calendar year. Current earnings are entered before the fund's own "
        "charges to them, and Backstop takes those off. An election takes up earnings when it is approved, so two "
        "losses cannot count on the same earnings, and a new election frees what the old one had not spent. With no "
        "figure for the year, an election is taken with a warning.",
    ),
    "borrowing-charged-early": Reading(
        rule="Rule 1006(f)",
        title="Charging a borrowing before its thirtieth day",
        text="The thirty days are the longest that a borrowing may go uncharged, so two people can charge it sooner. "
        "They must do so if the bar at the end of a cooling-off period would come first.",
    ),
    "bar-catches-borrowings": Reading(
        rule="Rule 1006(h)(B)",
        title="Borrowings and expected receipts under the bar",
        text="A default's borrowings and failed expected receipts become its losses, so the bar catches them too. "
        "Operators are told of each one as soon as it is at risk, and again in each warning of the period's end.",
    ),
    "minimum-made-good": Reading(
        rule="Rule 1006(h)(C)",
        title="A leaver whose computed contribution is under the minimum",
        text="The last sentence makes a member that gives notice also make good the amount by which its computed "
        "contribution is less than its minimum required contribution. Under Rule 1003(a) the fixed amount is part "
        "of every computed contribution, so that amount is zero and Backstop calls nothing for it. A house that "
        "finds something due enters it as a deduction from the refund.",
    ),
    "refund-held-back": Reading(
        rule="Rule 1009",
        title="What may still be chargeable to a former member",
        text="No charge made after it left reaches its balance. Instead, the refund's approval names each default "
        "with no first loss, expected receipt and open borrowing from the time of its membership, and its own "
        "unpaid margin calls. The house decides what to hold back, and what to deduct from that in the end.",
    ),
    "minimum-follows-cash": Reading(
        rule="Rules 1001(b), 1002(a)(i)",
        title="The minimum size of a running fund",
        text="When more cash takes the minimum above the size, the size rises to it by a temporary increase of its "
        "own. No resizing, and no end of an increase, may leave the size under the minimum. The facilities are "
        "those last given, and count as zero until some are.",
    ),
    "formula-floor": Reading(
        rule="Procedure XV, I.(A)",
        title="A gain larger than the other charges",
        text="I.(A) as a whole is never below zero, so a gain cannot cancel the additional deposits of I.(B) and "
        "Rule 15.",
    ),
    "domination-together": Reading(
        rule="Procedure XV, I.(A)(1)(d), (2)(c)",
        title="Several market makers",
        text="Each market maker is tested against its own excess net capital, and all of them together against the "
        "member's. Both tests measure the same positions, so the larger result is charged, and not their sum.",
    ),
    "self-issued-haircut": Reading(
        rule="Procedure XV, III.(A)",
        title="Self-issued mortgage securities over the limit",
        text="Once the member's mortgage securities are over the concentration limit, all that it issued itself take "
        "21%, and not only the excess.",
    ),
}
