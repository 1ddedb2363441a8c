"""`edgebid.verify`."""

from os import PathLike

from edgebid.deployment import verification
from edgebid.deployment.verification import Verification
from edgebid.formats.text import user_path


def verify(run: str | PathLike[str]) -> Verification:
    """Clear each round of a run folder, an operator's folder or a ledger again, and compare.

    Raises:
        InputError: There is nothing there to verify, or the ledger cannot be read.
    """
    return verification.verify(user_path(run))
