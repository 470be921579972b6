"""What each clause of Rule 1006(a) covers, in short. The rule's text is in SR-OCC-2018-008."""

WORDS = {
    "clause.i": "failure to meet an obligation on a confirmed trade",
    "clause.ii": "failure to perform on an exercise, an assignment, a matured future or another contract",
    "clause.iii": "failure to perform on a stock loan or borrow position",
    "clause.iv": "liquidation of its open positions",
    "clause.v": "protective transactions for the house's account",
    "clause.vi": "failure to make any other required payment or performance",
}
