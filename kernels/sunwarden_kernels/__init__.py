"""The mathematics of Sunwarden: arrays in, arrays or dataclasses out. No Django and no I/O."""
