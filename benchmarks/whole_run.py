"""Times `edgebid run`, from the start of the process to its exit, on each broker.

Each run alternates with a bare import of the same libraries. The ratio of the two carries over
to other machines better than the seconds do. `melbourne` is included if EDGEBID_DATA is set.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

REPEATS = 5
IMPORTS = "import aiomqtt, networkx, pydantic, scipy.spatial, structlog, typer, yaml"


def seconds(*arguments):
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def row(scenario, broker, folder):
    run = ["-m", "edgebid", "run", scenario, "--broker", broker, "--out", folder, "--overwrite"]
    pairs = [(seconds(*run), seconds("-c", IMPORTS)) for _ in range(REPEATS)]
    runs, imports = zip(*pairs, strict=True)
    median = statistics.median(runs)
    ratio = median / statistics.median(imports)
    return f"| `{scenario}` | {broker} | {median:.1f} s | {max(runs):.1f} s | {ratio:.1f} |"


if __name__ == "__main__":
    print("| scenario | broker | median | slowest | times the imports alone |")
    print("| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for scenario in ["paper", *(["melbourne"] if os.environ.get("EDGEBID_DATA") else [])]:
            for broker in sys.argv[1:] or ["embedded", "mosquitto"]:
                print(row(scenario, broker, folder), flush=True)
