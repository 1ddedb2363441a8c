"""The user's side: from a private task graph to the least profile that meets a deadline."""
