"""The exact tests, their attainable p-values, and `DiscretePValues`."""
