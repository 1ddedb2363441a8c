"""Truthful auctions of radio subchannels and edge-cloud VMs, run by async agents over MQTT."""
