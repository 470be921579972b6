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


NEWEST = max(Revision)
