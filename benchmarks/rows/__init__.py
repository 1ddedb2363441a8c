"""Each module here is one row of the benchmark, and is found by being here.

It has a docstring whose first line says what it times, and a function `lines()` that yields
`measure.Line`s for the main table. With `HEADINGS` it yields tuples for a table of its own instead.
If it cannot run, it raises `measure.MissingError`, saying what it needs.
"""
