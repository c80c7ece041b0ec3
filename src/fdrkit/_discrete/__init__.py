"""The non-randomised procedures for discrete tests."""
