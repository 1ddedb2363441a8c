"""The two roles, each a state machine from `protocol` joined to a connection."""
