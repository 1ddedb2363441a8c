import logging
import sys

import typer

from edgebid import logs
from edgebid.cli.ending import clean_ending
from edgebid.compose import owner, parties

SERVICES = {
    "scenario": owner.scenario,
    "broker": parties.broker,
    "operator": parties.operator,
    "agents": parties.agents,
}

if __name__ == "__main__":
    logs.to_standard_error(logging.WARNING)
    try:
        with clean_ending():
            SERVICES[sys.argv[1]]()
    except typer.Exit as ending:
        sys.exit(ending.exit_code)
