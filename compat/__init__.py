"""Check that whatever a release answered is answered the same today. Run by `make compat`."""
