"""What `edgebid.operate` and `edgebid.take_part` share."""

from os import PathLike

from edgebid.broker.access import Access, Login, parse_urls
from edgebid.errors import InputError
from edgebid.formats.text import user_path

BROKER = "mqtt://127.0.0.1:1883"


def reach(
    broker: str, ca_file: str | PathLike[str] | None, wait_s: float, patience_s: float
) -> tuple[Access, Login]:
    """Give the broker, as yet without logins, and the login for a party with no password file."""
    for name, seconds in (("wait_s", wait_s), ("patience_s", patience_s)):
        if not 0 <= seconds <= 10**7:
            raise InputError(f"{name}: must be from 0 to 10,000,000 seconds")
    authority = None if ca_file is None else user_path(ca_file)
    addresses, shared = parse_urls(broker, authority)
    return Access(addresses, {}, authority, wait_s, patience_s), shared
