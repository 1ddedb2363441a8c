"""From a scenario file to a market with agents in it, and from there to a run folder."""
