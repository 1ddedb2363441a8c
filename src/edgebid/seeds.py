"""All randomness comes from SHA-256, so it is the same in every process and on every machine."""

from hashlib import sha256


def digest(seed: int, *labels: str | int) -> bytes:
    """Hash the seed and the labels, written as text and joined by line feeds."""
    return sha256("\n".join(map(str, (seed, *labels))).encode()).digest()


def derive(seed: int, *labels: str | int) -> int:
    """Give a new seed for one purpose. It has 53 bits, so any JSON reader holds it exactly."""
    return int.from_bytes(digest(seed, *labels)[:8]) >> 11


def uniform(seed: int, *labels: str | int) -> float:
    """Draw from [0, 1)."""
    return derive(seed, *labels) / 2**53


def below(bound: int, seed: int, *labels: str | int) -> int:
    """Draw from range(bound)."""
    return int.from_bytes(digest(seed, *labels)) % bound
