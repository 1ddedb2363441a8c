"""Reads and writes JSON, YAML and CSV, and checks what was read. Knows nothing of auctions."""
