"""Times edgebid beside its baselines. `python -m benchmarks --help` lists the rows."""
