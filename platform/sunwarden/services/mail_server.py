"""Reads EMAIL_URL."""

from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import unquote, urlsplit

from sunwarden.errors import InputError

Security = Literal["none", "starttls", "tls"]
_SCHEMES: dict[str, tuple[Security, int]] = {
    "smtp": ("none", 25),
    "smtp+tls": ("starttls", 587),
    "smtps": ("tls", 465),
    "smtp+ssl": ("tls", 465),
}


@dataclass(frozen=True)
class MailServer:
    host: str
    port: int
    security: Security
    user: str
    password: str = field(repr=False)


def mail_server(url: str) -> MailServer | None:
    """Parse an EMAIL_URL. None if it is empty."""
    if not url:
        return None
    try:
        parts = urlsplit(url)
        (security, port), host = _SCHEMES[parts.scheme], parts.hostname
        port = parts.port or port
    except (KeyError, ValueError):
        host = None
    if not host:
        raise InputError(
            "EMAIL_URL must be smtp://, smtp+tls:// or smtps://, then [user:password@]host[:port]."
        )
    # A password never crosses a network in the clear.
    if security == "none" and parts.username and host not in ("127.0.0.1", "localhost", "::1"):
        security = "starttls"
    return MailServer(
        host, port, security, unquote(parts.username or ""), unquote(parts.password or "")
    )
