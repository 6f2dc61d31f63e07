"""A `replace` for plain dataclasses that is quicker than the standard one."""

from typing import TYPE_CHECKING

__all__ = ["replace"]

if TYPE_CHECKING:
    # So that the names and types of the changes are checked.
    from dataclasses import replace
else:

    def replace(record, /, **changes):
        """Copy a dataclass with these fields changed. Its `__post_init__` is not run."""
        names, known = record.__dataclass_fields__, record.__dict__
        if len(known) > len(names):
            # Cached properties may depend on what changes.
            known = {name: known[name] for name in names}
        copy = object.__new__(type(record))
        copy.__dict__.update(known, **changes)
        if len(copy.__dict__) > len(names):
            raise TypeError(f"{type(record).__name__} has no field {min(changes.keys() - names)}.")
        return copy
