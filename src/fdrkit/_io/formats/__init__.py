"""Stage two: each format as batches of rows."""
