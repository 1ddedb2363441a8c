"""The public functions, one to a module so that each loads only what it needs."""
