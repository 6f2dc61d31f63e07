"""Describes the offered Python names, to record a release and to hold the present code to it.

With a release's packages on the path, `python -m support.offered_api` prints its record.
"""

import ast
import inspect
import json
import pkgutil
from enum import Enum
from importlib import import_module

PACKAGES = [
    "sunwarden.notifications.transports",
    *(f"sunwarden_kernels.{name}" for name in ("curves", "economics", "performance")),
]
KERNELS = "peers quarters references traces yields daily comparisons counters sun glossary"
MODULES = [
    "sunwarden.tables.table",
    "sunwarden.sources.reader",
    "sunwarden.sources.mapping",
    *(f"sunwarden_kernels.{name}" for name in KERNELS.split()),
]
# What the offered functions return or raise, and the options that they take.
CLASSES = {
    "sunwarden.errors": "InputError",
    "sunwarden.sources.frames": "ChannelName Frame",
    "sunwarden.sources.report": "Report SetAside",
    "sunwarden.tables.cells": "Kind",
    "sunwarden.tables.columns": "Column ColumnFinder",
    "sunwarden.tables.grid": "Block Cells Grid Row",
    "sunwarden.tables.options": "TableOptions",
}


def offered_modules():
    modules = [*MODULES, *PACKAGES]
    for package in PACKAGES:
        inside = pkgutil.iter_modules(import_module(package).__path__)
        modules += [f"{package}.{each.name}" for each in inside if _is_public(each.name)]
    return sorted(modules)


def describe(module, names):
    """Map those names, and the members of the classes among them, to their forms.

    A form is a list of parameters, an enum member's value, or None for any other attribute.
    """
    forms = {}
    for name in filter(lambda name: hasattr(module, name), names):
        forms[name] = _form(value := getattr(module, name))
        if inspect.isclass(value):
            for member in sorted(_members(value)):
                forms[f"{name}.{member}"] = _form(getattr(value, member, None))
    return forms


def is_compatible(released, current):
    """Whether every use of the released form still works. Optional parameters may be added."""
    if not (isinstance(released, list) and isinstance(current, list)):
        return released == current
    positional = released[: released.index("*")] if "*" in released else released
    added = set(current) - set(released)
    return (
        current[: len(positional)] == positional
        and set(released) - {"*"} <= set(current)
        and all("=" in parameter or parameter.startswith("*") for parameter in added)
    )


def _form(value):
    if isinstance(value, Enum):
        return value.value
    is_ours = getattr(value, "__module__", "").startswith("sunwarden")
    if not (is_ours and callable(value)):
        return None
    if inspect.isclass(value) and issubclass(value, Enum | BaseException):
        return _form(value.__init__)
    parameters = []
    for parameter in inspect.signature(value).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in parameters:
            parameters.append("*")
        parameters.append(str(parameter.replace(annotation=parameter.empty)))
    return parameters


def _members(cls):
    """The public methods, fields and instance attributes that the project's own code gives it."""
    names = set()
    for base in (base for base in cls.__mro__ if base.__module__.startswith("sunwarden")):
        (tree,) = ast.parse(inspect.getsource(base)).body
        names |= set(_defined(tree))
        for node in ast.walk(tree):
            is_stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if is_stored and ast.unparse(node.value) == "self":
                names.add(node.attr)
        names |= {name for name in ("__len__", "__add__", "__str__") if name in vars(base)}
    return {name for name in names if _is_public(name) or name.endswith("__")}


def _defined(tree):
    for node in tree.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names = [node.name]
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names = [n.id for target in targets for n in ast.walk(target) if hasattr(n, "id")]
        else:
            continue
        yield from filter(_is_public, names)


def _is_public(name):
    return not name.startswith("_")


if __name__ == "__main__":
    import django

    django.setup()
    blocks = []
    for name in [*offered_modules(), *CLASSES]:
        module = import_module(name)
        source = ast.parse(inspect.getsource(module))
        forms = describe(module, CLASSES[name].split() if name in CLASSES else _defined(source))
        lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(forms[key])}" for key in forms)
        blocks.append(f'"{name}": {{\n{lines}\n}}' if forms else f'"{name}": {{}}')
    print("{\n" + ",\n".join(blocks) + "\n}")
