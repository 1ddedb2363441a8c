"""Finds the strategies and mechanisms that users write, and checks their parameters."""
