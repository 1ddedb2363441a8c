"""Where a broker is, and how to log in to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from edgebid.errors import InputError


@dataclass(frozen=True)
class Login:
    user: str | None = None
    password: str | None = field(default=None, repr=False)


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"mqtt://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"


class Access(NamedTuple):
    """A running broker, and the login of each party by its id."""

    address: Address
    logins: Mapping[str, Login]


def parse_url(url: str) -> tuple[Address, Login]:
    """
    >>> parse_url("mqtt://ada:p%40ss@localhost")
    (Address(host='localhost', port=1883), Login(user='ada'))
    """
    # The URL may hold a password, so the error does not repeat it.
    wrong = InputError("broker: a URL must look like mqtt://[USER:PASSWORD@]HOST[:PORT]")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise wrong from None
    if parts.scheme != "mqtt" or not host or port == 0:
        raise wrong
    if parts.path.strip("/") or parts.query or parts.fragment:
        raise wrong
    user, password = (part and unquote(part) for part in (parts.username, parts.password))
    return Address(host, port or 1883), Login(user, password)
