"""Makes a clone's environment and runs commands in it. Uses the standard library alone."""

from __future__ import annotations

import fcntl
import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / "bin" / "python"

# Commands that exist only in a clone, each with the module that it runs.
DEVELOPER_COMMANDS = {
    "test": "pytest",
    "lint": "infra.lint",
    "schema": "infra.schema",
    "messages": "infra.messages",
    "benchmark": "infra.benchmarks",
    "drill": "infra.drills",
    "wheel": "infra.wheel",
}
# What users, the tests and the benchmarks need. Each holds the one before it.
TARGETS = [".", ".[dev]", ".[dev,references]"]


def run(arguments: list[str]) -> NoReturn:
    """Replace this process with the command, so that signals reach it directly."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"Sunwarden needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    module = DEVELOPER_COMMANDS.get(arguments[0]) if arguments else None
    if arguments in ([], ["-h"], ["--help"]):
        print(f"In a clone there are also: {', '.join(DEVELOPER_COMMANDS)}.\n", flush=True)
    try:
        prepare(TARGETS[(module is not None) + (arguments[:1] == ["benchmark"])])
    except OSError as error:
        sys.exit(f"Cannot set up {ENVIRONMENT}: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
    # Libraries are installed uncompiled; without a cache every process would compile them anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if module:
        os.chdir(ROOT)
        os.execv(PYTHON, [str(PYTHON), "-m", module, *arguments[1:]])
    # -P keeps the user's folder off the import path, as it is for the installed command.
    os.execv(PYTHON, [str(PYTHON), "-P", "-m", "sunwarden_api.cli", *arguments])


def prepare(target: str) -> None:
    """Install and build, unless that was already done for these very sources."""
    stamps = [
        ENVIRONMENT / f"installed{target[1:]}" for target in TARGETS[: TARGETS.index(target) + 1]
    ]
    stamp = stamps[-1]
    with (ROOT / ".venv.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if PYTHON.exists() and stamp.exists() and stamp.read_text() == build_fingerprint():
            return
        print(
            "Installing dependencies and building the kernels (about two minutes, once)…",
            file=sys.stderr,
        )
        options = ["--no-compile", "--constraint", "constraints.txt", "--editable", target]
        call([*create_environment(), "install", *options])
        for done in stamps:
            done.write_text(build_fingerprint())


def build_fingerprint() -> str:
    sources = [ROOT / name for name in ("pyproject.toml", "setup.py", "constraints.txt")]
    ends = ("pyx", "pxd", "c", "h")
    sources += sorted(s for end in ends for s in (ROOT / "kernels").rglob(f"*.{end}"))
    digest = hashlib.sha256(os.fsencode(ROOT))
    for source in sources:
        digest.update(source.read_bytes())
    # Compiled kernels are ignored files, which a clean-up of the work tree removes.
    for compiled in sorted((ROOT / "kernels").rglob("*.so")):
        digest.update(os.fsencode(compiled))
    return digest.hexdigest()


def create_environment() -> list[str]:
    """Make the environment if need be, and return the pip command that installs into it."""
    has_ensurepip = importlib.util.find_spec("ensurepip") is not None
    if not has_ensurepip and importlib.util.find_spec("pip") is None:
        sys.exit("This Python has no pip. Install it (on Debian: python3-venv) and try again.")
    if not (ENVIRONMENT / "installed").exists() or not PYTHON.exists():
        shutil.rmtree(ENVIRONMENT, ignore_errors=True)
        without_pip = [] if has_ensurepip else ["--without-pip"]
        call([sys.executable, "-m", "venv", *without_pip, str(ENVIRONMENT)])
    if (ENVIRONMENT / "bin" / "pip").exists():
        return [str(PYTHON), "-m", "pip"]
    return [sys.executable, "-m", "pip", "--python", str(PYTHON)]


def call(command: list[str]) -> None:
    result = subprocess.run(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    if result.returncode:
        print(*result.stdout.splitlines()[-40:], sep="\n", file=sys.stderr)
        sys.exit("Set-up failed. It needs the package index, a C compiler and Python's headers.")
