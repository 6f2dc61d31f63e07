"""The mathematics of Sunwarden: arrays in, arrays or dataclasses out. No Django and no I/O.

docs/python.md has examples, and the full titles of the theses that docstrings cite by author and
year. A default or a threshold with no source is Sunwarden's own.
"""
