"""The input again, with the new columns."""
