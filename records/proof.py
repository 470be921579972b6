"""How each step proves that it continues the one before, in both stores.

A step's `link` is a hash of the step and of the link before it. Its `digest` is a hash of that link and of all that the
workflow's row holds afterwards. The workflow keeps the digest and hands it to its next step. So whoever edits the row
cannot make it fit, unless they can rewrite Temporal's history too.

A link never enters Temporal, and a sealed step holds a random salt. So no digest lets a guess at a bid be checked.
"""

import hashlib

from records.step import Position, Proof, Step


def prove(link_before: str, told: bytes, step: Step, state: str, due: str | None) -> Proof:
    """`told` is the step as JSON, and `state` is the state after it."""
    link = link_after(link_before, told)
    return Proof(link, digest_of(link, step.number, step.position, due, state))


def link_after(link_before: str, told: bytes) -> str:
    return hashlib.sha256(link_before.encode() + told).hexdigest()


def digest_of(link: str, number: int, position: Position | None, due: str | None, state: str) -> str:
    read = f"{position.run} {position.event} {position.item} {position.at.isoformat()}" if position else ""
    return checksum(f"{link}\n{number}\n{read}\n{due or ''}\n{state}")


def checksum(text: str) -> str:
    """Kept beside a document or a memo, so that whoever reads it sees at once that it was changed."""
    return hashlib.sha256(text.encode()).hexdigest()
