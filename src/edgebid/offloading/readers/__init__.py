"""Task graphs in other people's formats. Each reader gives a `Task`, or raises a `FormatError`."""
