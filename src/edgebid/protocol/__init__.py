"""Messages, topics and both roles' state machines. No I/O happens here; the time is passed in."""
