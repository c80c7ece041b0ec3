"""The version, which the build and the results' sentences both read."""

VERSION = "0.3.0"
