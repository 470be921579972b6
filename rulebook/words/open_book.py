"""A defaulter's open book, and its marks."""

WORDS = {
    "too-many-removals": "Contracts can be taken out of a default's book {most:#} times. Load a new snapshot instead.",
}
