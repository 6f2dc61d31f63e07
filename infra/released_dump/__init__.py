"""The dump of each release, which the tests restore and read back."""
