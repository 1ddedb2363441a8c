"""`python -m edgebid`."""

from edgebid.cli import main

if __name__ == "__main__":
    main()
