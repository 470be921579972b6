"""Who may come in over HTTP: tokens and browser sessions, both kept only as hashes, and their pending receipts."""

import hashlib
import secrets
import time
from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from typing import Any, Literal

from sqlalchemy import Connection, Engine, Row, select
from sqlalchemy.exc import IntegrityError

from records import security
from records.schema import pending, receipts, sessions, tokens
from records.security import Event
from rulebook.approval import Proposal, same_person
from rulebook.facts import RuleError
from rulebook.house import unless
from rulebook.instructions import Permission
from rulebook.messages import MEMBER_KINDS, Instruction
from rulebook.model import Frozen, Id, Instant, digest
from rulebook.names import outline
from rulebook.permissions import EVERY, Grant, check_is_no_imitation, needs_of

Role = Literal["operator", "member", "auditor", "system", "staff"]
SESSION_SECONDS = 12 * 3600
_OF_ROLE: dict[Role, tuple[Permission, ...]] = {"operator": EVERY, "auditor": ("audit",)}


class Holder(Frozen):
    """A person or system. `name` is the recorded actor. With no `fund`, it is admitted to every fund.

    One of the `staff` has only the `permissions` that are named. A fund's own list can narrow what anyone may do.
    """

    name: Id
    role: Role
    member: Id | None = None
    fund: str | None = None
    permissions: tuple[Permission, ...] = unless(())

    @classmethod
    def having(cls, name: str, permissions: Collection[str], fund: str | None = None) -> "Holder":
        """In the role that these permissions amount to."""
        held = tuple(each for each in EVERY if each in permissions or "operator" in permissions)
        role: Role = next((role for role, its in _OF_ROLE.items() if its == held), "staff")
        return cls(name=name, role=role, fund=fund, permissions=held if role == "staff" else ())

    @property
    def grant(self) -> Grant:
        return Grant(permissions=_OF_ROLE.get(self.role, self.permissions))

    @property
    def standing(self) -> str:
        """Its role, as people are shown it."""
        return f"member {self.member}" if self.member else ", ".join(self.permissions) or self.role

    def may_send(self, instruction: Instruction, waiting: Proposal | None = None) -> bool:
        if self.role == "member":
            return instruction.kind in MEMBER_KINDS and getattr(instruction, "member", None) == self.member
        if self.role == "system":
            return instruction.kind == "report-default"
        return self.grant.has(*needs_of(instruction, waiting))


class Account(Frozen):
    """A person as a provider of single sign-on knows them. Unlike a name, this never changes."""

    issuer: str
    subject: str

    @property
    def id(self) -> str:
        return f"sso-{digest(self)[:16]}"


class Token(Frozen):
    """One with an `account` has no secret. It ties the account to a name, and holds what its last sign-in allowed."""

    id: str
    holder: Holder
    issued_at: Instant
    revoked_at: Instant | None = None
    expires_at: Instant | None = unless(None)
    account: Account | None = unless(None)

    @property
    def has_expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= datetime.now(UTC)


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

    def issue(self, holder: Holder, expires_at: datetime | None = None, by: str | None = None) -> tuple[Token, str]:
        """The token's record, and its secret, which cannot be read back."""
        if (holder.role == "member") != (holder.member is not None):
            raise RuleError("token-member")
        if (holder.role == "staff") != bool(holder.permissions):
            raise RuleError("token-permissions")
        known = self.tokens()
        _check_name(holder.name, known)
        for token in known:
            other = token.holder
            alike = other.member == holder.member and (other.role == holder.role or token.account)
            if not (alike or token.revoked_at or token.has_expired) and same_person(other.name, holder.name):
                raise RuleError("one-role", name=other.name, token=token.id, role=other.role, member=other.member)
        token = Token(id=secrets.token_hex(4), holder=holder, issued_at=datetime.now(UTC), expires_at=expires_at)
        secret = f"bst_{secrets.token_urlsafe(32)}"
        until = f"until {token.expires_at:%Y-%m-%d %H:%M} UTC" if expires_at else "with no expiry"
        text = f"Token {token.id} was issued to {holder.name} ({holder.standing}), {until}."
        with self._engine.begin() as connection:
            connection.execute(tokens.insert().values(id=token.id, digest=hashed(secret), body=token.model_dump_json()))
            security.write(connection, Event(kind="token-issued", text=text, name=by, fund=holder.fund))
        return token, secret

    def admit(self, account: Account, holder: Holder, listed: Collection[str] = ()) -> Token:
        """A sign-in that the provider vouches for. An account keeps its first name, whatever the provider says later.

        `listed` are the names that funds know, which a new name may equal but must not merely look like.
        """
        known = self.tokens()
        if own := next((token for token in known if token.account == account), None):
            if own.revoked_at:
                raise RuleError("account-revoked", name=own.holder.name, subject=account.subject)
            token = own.but(holder=holder.but(name=own.holder.name))
            with self._engine.begin() as connection:
                connection.execute(tokens.update().where(tokens.c.id == own.id).values(body=token.model_dump_json()))
            return token
        _check_name(holder.name, known, listed)
        taken = RuleError("name-taken", name=holder.name, subject=account.subject)
        if any(same_person(token.holder.name, holder.name) for token in known):
            raise taken
        try:
            with self._engine.begin() as connection:
                return _tie(connection, account, holder)
        except IntegrityError:  # another account took the name at the same moment
            raise taken from None

    def link(self, account: Account, name: str, by: str) -> Token:
        """Give a name to an account, in place of any account that had it. Its permissions come with its sign-in."""
        known = self.tokens()
        _check_name(name, known)
        replaced = [t.id for t in known if t.account and (t.account == account or same_person(t.holder.name, name))]
        text = f"The subject {account.subject} of {account.issuer} was given the name {name}."
        with self._engine.begin() as connection:
            connection.execute(sessions.delete().where(sessions.c.token.in_(replaced)))
            connection.execute(tokens.delete().where(tokens.c.id.in_(replaced)))
            security.write(connection, Event(kind="account-linked", text=text, name=by))
            return _tie(connection, account, Holder(name=name, role="staff"))

    def shut_out(self, account: Account) -> None:
        """Its provider gives it nothing any more, so its sessions end, and its name keeps no permission."""
        if own := next((token for token in self.tokens() if token.account == account), None):
            body = own.but(holder=Holder(name=own.holder.name, role="staff")).model_dump_json()
            with self._engine.begin() as connection:
                connection.execute(sessions.delete().where(sessions.c.token == own.id))
                connection.execute(tokens.update().where(tokens.c.id == own.id).values(body=body))

    def tokens(self) -> list[Token]:
        with self._engine.connect() as connection:
            rows = connection.execute(select(tokens.c.body, tokens.c.revoked_at)).all()
        found = (Token.model_validate_json(body).but(revoked_at=at and datetime.fromisoformat(at)) for body, at in rows)
        return sorted(found, key=lambda token: token.issued_at)

    def revoke(self, ids: Collection[str], by: str | None = None) -> None:
        """Their sessions end with them."""
        now = datetime.now(UTC).isoformat()
        standing = tokens.update().where(tokens.c.id.in_(ids), tokens.c.revoked_at.is_(None))
        with self._engine.begin() as connection:
            ended = connection.scalars(standing.values(revoked_at=now).returning(tokens.c.body)).all()
            for token in map(Token.model_validate_json, ended):
                text = f"Token {token.id} of {token.holder.name} was revoked."
                security.write(connection, Event(kind="token-revoked", text=text, name=by, fund=token.holder.fund))

    def by_secret(self, digests: Collection[str]) -> dict[str, Token]:
        """The standing tokens among these hashes."""
        query = select(tokens.c.digest, tokens.c.body).where(tokens.c.digest.in_(digests))
        with self._engine.connect() as connection:
            rows = connection.execute(query.where(tokens.c.revoked_at.is_(None))).all()
        return _unexpired(rows)

    def by_session(self, digests: Collection[str]) -> dict[str, Token]:
        """The standing tokens of the unexpired sessions among these hashes."""
        query = select(sessions.c.digest, tokens.c.body).join(tokens, tokens.c.id == sessions.c.token)
        good = sessions.c.digest.in_(digests), sessions.c.expires > int(time.time()), tokens.c.revoked_at.is_(None)
        with self._engine.connect() as connection:
            rows = connection.execute(query.where(*good)).all()
        return _unexpired(rows)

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


def _unexpired(rows: Iterable[Row[Any, Any]]) -> dict[str, Token]:
    return {hash_: token for hash_, body in rows if not (token := Token.model_validate_json(body)).has_expired}


def _check_name(name: str, known: Collection[Token], listed: Collection[str] = ()) -> None:
    """A revoked token's name counts too, since it stands in the records for ever."""
    names = [*(token.holder.name for token in known), *listed]
    if not any(same_person(name, other) for other in names):
        check_is_no_imitation(name, names)


def _tie(connection: Connection, account: Account, holder: Holder) -> Token:
    """No secret has a hash of this form. Hashes are unique, so the database lets only one account have a name."""
    token = Token(id=account.id, holder=holder, issued_at=datetime.now(UTC), account=account)
    row = {"id": token.id, "digest": f"name:{hashed(outline(holder.name))}", "body": token.model_dump_json()}
    connection.execute(tokens.insert(), row)
    return token
