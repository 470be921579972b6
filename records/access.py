"""Who may come in over HTTP: tokens and browser sessions, both kept only as hashes, and their pending receipts."""

import hashlib
import secrets
import time
from collections.abc import Collection
from datetime import UTC, datetime
from typing import Literal

from sqlalchemy import Engine, select

from records.schema import pending, receipts, sessions, tokens
from rulebook.approval import same_person
from rulebook.facts import RuleError
from rulebook.model import Frozen, Id, Instant

Role = Literal["operator", "member", "auditor", "system"]
SESSION_SECONDS = 12 * 3600


class Holder(Frozen):
    """A person or system. `name` is the recorded actor. With no `fund`, it is admitted to every fund."""

    name: Id
    role: Role
    member: Id | None = None
    fund: str | None = None


class Token(Frozen):
    id: str
    holder: Holder
    issued_at: Instant
    revoked_at: Instant | None = None


class Pending(Frozen):
    """Temporal holds this message durably, and no worker has judged it yet. Its receipt will have the same `id`."""

    id: str
    fund: str
    key: str
    by: str
    kind: str
    member: str | None = None
    status: Literal["pending"] = "pending"
    text: str = "Received and stored, but not yet judged. Its time of receipt counts. Look it up again shortly."


def hashed(secret: str) -> str:
    """A secret is 256 random bits, so it needs no salt and no slow hash."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Access:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def issue(self, holder: Holder) -> tuple[Token, str]:
        """The token's record, and its secret, which cannot be read back."""
        if (holder.role == "member") != (holder.member is not None):
            raise RuleError("token-member")
        for token in self.tokens():
            other = token.holder
            alike = (other.role, other.member) == (holder.role, holder.member)
            if not token.revoked_at and not alike and same_person(other.name, holder.name):
                raise RuleError("one-role", name=other.name, token=token.id, role=other.role, member=other.member)
        token = Token(id=secrets.token_hex(4), holder=holder, issued_at=datetime.now(UTC))
        secret = f"bst_{secrets.token_urlsafe(32)}"
        with self._engine.begin() as connection:
            connection.execute(tokens.insert().values(id=token.id, digest=hashed(secret), body=token.model_dump_json()))
        return token, secret

    def tokens(self) -> list[Token]:
        with self._engine.connect() as connection:
            rows = connection.execute(select(tokens.c.body, tokens.c.revoked_at)).all()
        found = (Token.model_validate_json(body).but(revoked_at=at and datetime.fromisoformat(at)) for body, at in rows)
        return sorted(found, key=lambda token: token.issued_at)

    def revoke(self, ids: Collection[str]) -> None:
        """Their sessions end with them."""
        standing = tokens.update().where(tokens.c.id.in_(ids), tokens.c.revoked_at.is_(None))
        with self._engine.begin() as connection:
            connection.execute(standing.values(revoked_at=datetime.now(UTC).isoformat()))

    def by_secret(self, digests: Collection[str]) -> dict[str, Token]:
        """The standing tokens among these hashes."""
        query = select(tokens.c.digest, tokens.c.body).where(tokens.c.digest.in_(digests))
        with self._engine.connect() as connection:
            rows = connection.execute(query.where(tokens.c.revoked_at.is_(None))).all()
        return {digest: Token.model_validate_json(body) for digest, body in rows}

    def by_session(self, digests: Collection[str]) -> dict[str, Token]:
        """The standing tokens of the unexpired sessions among these hashes."""
        query = select(sessions.c.digest, tokens.c.body).join(tokens, tokens.c.id == sessions.c.token)
        good = sessions.c.digest.in_(digests), sessions.c.expires > int(time.time()), tokens.c.revoked_at.is_(None)
        with self._engine.connect() as connection:
            rows = connection.execute(query.where(*good)).all()
        return {digest: Token.model_validate_json(body) for digest, body in rows}

    def open_session(self, token: Token) -> str:
        secret, now = secrets.token_urlsafe(32), int(time.time())
        with self._engine.begin() as connection:
            connection.execute(sessions.delete().where(sessions.c.expires <= now))
            row = {"digest": hashed(secret), "token": token.id, "expires": now + SESSION_SECONDS}
            connection.execute(sessions.insert(), row)
        return secret

    def close_session(self, secret: str) -> None:
        with self._engine.begin() as connection:
            connection.execute(sessions.delete().where(sessions.c.digest == hashed(secret)))

    def note_pending(self, messages: Collection[Pending]) -> None:
        with self._engine.begin() as connection:
            connection.execute(pending.insert(), [{"message": m.id, "body": m.model_dump_json()} for m in messages])

    def unanswered(self, fund: str) -> list[Pending]:
        """The instructions that were acknowledged over HTTP, and still have no receipt."""
        answered = select(receipts.c.serial).where(receipts.c.message == pending.c.message).exists()
        with self._engine.connect() as connection:
            bodies = connection.scalars(select(pending.c.body).where(~answered)).all()
        return [note for note in map(Pending.model_validate_json, bodies) if note.fund == fund]

    def pending(self, message: str) -> Pending | None:
        with self._engine.connect() as connection:
            body = connection.scalar(select(pending.c.body).where(pending.c.message == message))
        return Pending.model_validate_json(body) if body else None
