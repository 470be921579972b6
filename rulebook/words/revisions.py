"""What each revision of the arithmetic changed."""

WORDS = {
    "revision.1": "The arithmetic of the first release.",
    "revision.2": "A borrowing may pledge only what is on deposit and not pledged already (Rule 1006(f)).",
}
