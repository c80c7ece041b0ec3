"""Stage one: a plain description of a file, from its first and last lines."""
