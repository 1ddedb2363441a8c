"""What several test files share."""

import json
from pathlib import Path

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
PATIENCE_S = 60
"""The end of every wait in a test. Only a failing test gets there."""


def case(name):
    return json.loads((CASES / f"{name}.json").read_text())
