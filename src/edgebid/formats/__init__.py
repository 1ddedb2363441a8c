"""Reads and writes JSON, YAML, XML and CSV, and checks what was read. Knows nothing of auctions."""
