"""Reads `broker/acl`, so that the embedded broker obeys the same file as Mosquitto."""

from collections import defaultdict


class Acl:
    """
    >>> acl = Acl("user boss\\ntopic read all/#\\npattern read own/%u")
    >>> acl.filters("boss", "read"), acl.filters("ada", "read"), acl.filters("ada", "write")
    (['own/boss', 'all/#'], ['own/ada'], [])
    """

    def __init__(self, text: str) -> None:
        self._patterns: dict[str, list[str]] = defaultdict(list)
        self._topics: dict[tuple[str, str], list[str]] = defaultdict(list)
        user = ""
        for line in text.splitlines():
            match line.split():
                case ["user", name]:
                    user = name
                case ["topic", "read" | "write" as access, topic]:
                    self._topics[user, access].append(topic)
                case ["pattern", "read" | "write" as access, pattern]:
                    self._patterns[access].append(pattern)
                case [first, *_] if not first.startswith("#"):
                    raise ValueError(f"the embedded broker cannot enforce the ACL line {line!r}")

    def filters(self, user: str, access: str) -> list[str]:
        """The topic filters within which a user may "read" or "write"."""
        own = [pattern.replace("%u", user) for pattern in self._patterns[access]]
        return own + self._topics.get((user, access), [])
