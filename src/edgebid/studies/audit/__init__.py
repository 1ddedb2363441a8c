"""Searches, agent by agent, for lies that pay."""
