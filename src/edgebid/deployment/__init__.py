"""A market whose parties run apart: splitting a scenario, each role on its own, and checks."""
