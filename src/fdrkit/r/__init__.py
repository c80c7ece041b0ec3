"""Check fdrkit against R on your own data."""
