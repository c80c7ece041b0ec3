"""Fuzzy procedures and adjusted fuzzy p-values. docs/fuzzy-engines.md lists the engines."""
