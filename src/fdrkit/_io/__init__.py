"""Tables in and out.

    source -> describe -> formats -> Table -> columns -> (the analysis) -> write

`describe` looks at a file's first and last lines and says how it is laid out. `formats` then gives
its rows in batches, as often as they are wanted: once for the few columns that `columns` turns into
numbers, and again for `write` to copy them with the answers beside them. No stage holds the table.
"""
