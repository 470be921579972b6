"""What each revision of the arithmetic changed."""

WORDS = {
    "revision.1": "The arithmetic of the first release.",
    "revision.2": "A borrowing may pledge only what is on deposit and not pledged already (Rule 1006(f)).",
    "revision.3": (
        "In sizing, each member's surplus counts as zero, so it does not lower an affiliate's exposure (Rule 1001(a))."
    ),
    "revision.4": (
        "The minimum size follows a raised cash requirement, and no resizing of a running fund may go under it "
        "(Rule 1001(b))."
    ),
    "revision.5": (
        "Operators are told when a former member's refund is due. Its approval names the defaults and borrowings "
        "that are still open from the time of its membership (Rule 1009)."
    ),
    "revision.6": (
        "Operators are warned of each borrowing and expected receipt for which members cannot be charged once the "
        "cooling-off period has ended (Rule 1006(h)(B))."
    ),
    "revision.7": (
        "Two people can charge any borrowing before its thirtieth day, and the house can elect to pay for its loss. "
        "A borrowing that names no authorising officer draws a warning (Rule 1006(e), (f))."
    ),
    "revision.8": (
        "A year's elections to charge current earnings may not exceed the earnings on record (Rule 1006(e))."
    ),
    "revision.9": (
        "NSCC's formula is never below zero, so a gain cannot cancel an additional deposit (Procedure XV, I.(A))."
    ),
    "revision.10": (
        "All market makers' dominated positions are also tested together against the member's capital "
        "(Procedure XV, I.(A)(1)(d), (2)(c))."
    ),
    "revision.11": (
        "Over the concentration limit, all self-issued mortgage securities take the higher haircut "
        "(Procedure XV, III.(A))."
    ),
    "revision.12": (
        "A wire is booked once, by whatever route it is recorded. Likely slips draw warnings, a refused approval says "
        "what changed, and a call says where to pay and what reference to quote."
    ),
    "revision.13": (
        "A fund records its closed days and clock changes, so that no later calendar library can change an audit."
    ),
    "revision.14": (
        "The committee may go on advising after the decision, until the loss is booked, and management may change "
        "an answer (Rule 1106(e)(2))."
    ),
    "revision.15": "No bid may be made on behalf of a suspended member (Auction Procedures).",
    "revision.16": (
        "A bidder is warned of a price that looks meant for its share alone, and of replacing a colleague's bids. "
        "A later round's terms no longer give the hash of the whole portfolio's file."
    ),
    "revision.17": "An OTC member whose risk margin falls to zero keeps its seat and may bid (Auction Procedures).",
    "revision.18": "Each stage of a default is a step of its own in Temporal. No figure changes.",
    "revision.19": "What the house pays out from now on becomes a payment order. Earlier entries make none.",
    "revision.20": "An IBAN or a routing number in the account that calls are paid to must pass its check digits.",
    "revision.21": (
        "A debit instruction is given once, and is withdrawn when the money is no longer overdue. A member is told "
        "when its payment is booked (Rule 1005(c))."
    ),
    "revision.22": "A call that a surplus or a credit had met is not counted again when a reversal brings it back.",
    "revision.23": "Nobody may approve a proposal under a name that only looks like its proposer's.",
    "revision.24": (
        "A default does not close while it has an open loss. Operators are alerted to that loss, and to a charge that "
        "leaves the fund below its size."
    ),
    "revision.25": "A payment draws a warning if its member paid the same amount in the seven days before.",
    "revision.26": "An approved outcome leaves each winner an obligation to settle, which it can be declared to fail.",
    "revision.27": (
        "A demand on a defaulter has a due date, an account and a reference, and is withdrawn if its charge is "
        "rejected, changed or reversed (Rule 1006(b))."
    ),
    "revision.28": (
        "An account is closed out only when no position is left. A hedge that looks like a slip draws a warning, and "
        "so do new positions that may hold a hedge already."
    ),
}
