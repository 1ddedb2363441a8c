import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

import edgebid
from tests.support import PATIENCE_S, ROOT


def python(*arguments, **options):
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, text=True, timeout=PATIENCE_S, **options)


def test_every_public_name_exists():
    assert [getattr(edgebid, name).__name__ for name in edgebid.__all__] == edgebid.__all__


def test_clearing_loads_nothing_heavy():
    loaded = python("-c", "import sys, edgebid.cli; edgebid.clear; print(*sys.modules)").split()
    assert not {"scipy", "networkx", "aiomqtt", "amqtt"} & set(loaded)


def test_the_wheel_runs_away_from_the_checkout(tmp_path, broker_name):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    program = (
        "import edgebid, edgebid.shipped as s; print(s.shipped('broker'));"
        f"print(edgebid.run('tiny', broker='{broker_name}').rounds[0].welfare)"
    )
    printed = python("-c", program, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})
    assert printed.split() == [str(tmp_path / "site/edgebid/_shipped/broker"), "58"]
