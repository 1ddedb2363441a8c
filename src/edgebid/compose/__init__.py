"""What each container of `docker-compose.yml` runs: `python -m edgebid.compose SERVICE`."""
