"""The table of procedures, and `p_adjust`."""
