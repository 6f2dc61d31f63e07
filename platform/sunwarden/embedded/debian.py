"""Unpacks Debian 13's PostgreSQL, TimescaleDB and Valkey into a cache folder, without root.

The packages come from the machine's own Debian mirror, checked by apt against Debian's keys.
They bring their own C library and loader, so they run on older releases too.
"""

import fcntl
import getpass
import re
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

import platformdirs

SUITE = "trixie"
POSTGRES_MAJOR = 17
KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")
PACKAGES = (f"postgresql-{POSTGRES_MAJOR}-timescaledb", "valkey-server")
POSTGRES_FOLDER = Path(f"usr/lib/postgresql/{POSTGRES_MAJOR}/bin")
VALKEY = Path("usr/bin/valkey-server")
PROGRAMS = (*(POSTGRES_FOLDER / name for name in ("postgres", "initdb", "psql")), VALKEY)
# Needed only for just-in-time compilation and Debian's own cluster scripts.
UNNEEDED = ("libllvm", "libz3", "perl", "libperl")

LAUNCHER = """#!/bin/sh
root="${{0%/*}}/{up}"
exec "$root/{loader}" --library-path "$root/{libraries}" --argv0 "$0" "$0.real" "$@"
"""


class UnavailableError(Exception):
    """The packages cannot be had on this machine; the message says why."""


def unpacked(say: Callable[[str], None]) -> Path:
    """Return the root of the packages' files, and fetch them on first use."""
    cache = Path(platformdirs.user_cache_dir("sunwarden"))
    root = cache / f"debian-{SUITE}"
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with (cache / "debian.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not root.exists():
                _install(root, say)
    except OSError as error:
        raise UnavailableError(str(error)) from error
    return root


def _install(root: Path, say: Callable[[str], None]) -> None:
    if not (shutil.which("apt-get") and KEYRING.exists()):
        raise UnavailableError("this is not a Debian system")
    say("Fetching PostgreSQL, TimescaleDB and Valkey (once)…")
    draft = root.with_suffix(".draft")
    shutil.rmtree(draft, ignore_errors=True)
    try:
        for package in _download(draft / "apt"):
            if not package.name.startswith(UNNEEDED):
                _run("dpkg-deb", "-x", str(package), str(draft))
        shutil.rmtree(draft / "apt")
        _write_launchers(draft)
        _run(str(draft / POSTGRES_FOLDER / "postgres"), "--version")
        draft.rename(root)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _download(apt: Path) -> list[Path]:
    """Run apt on private lists and an empty package state, so the system's are untouched."""
    for folder in ("lists/partial", "cache/archives/partial"):
        (apt / folder).mkdir(parents=True)
    (apt / "status").touch()
    uris = _run("apt-get", "update", "--print-uris")
    if not (mirror := re.search(r"^'(\S*/debian)/dists/", uris, re.MULTILINE)):
        raise UnavailableError("apt has no Debian mirror")
    (apt / "sources.list").write_text(f"deb [signed-by={KEYRING}] {mirror[1]} {SUITE} main\n")
    options = {
        "Dir::Etc::sourcelist": apt / "sources.list",
        "Dir::Etc::sourceparts": "-",
        "Dir::State::lists": apt / "lists",
        "Dir::State::status": apt / "status",
        "Dir::Cache": apt / "cache",
        "Debug::NoLocking": 1,
        "APT::Sandbox::User": getpass.getuser(),
        "Acquire::Retries": 3,
    }
    apt_get = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in options.items())]
    _run(*apt_get, "update")
    _run(*apt_get, "install", "-y", "--download-only", "--no-install-recommends", *PACKAGES)
    return sorted((apt / "cache/archives").glob("*.deb"))


def _write_launchers(root: Path) -> None:
    loader = next(root.glob("usr/lib/*-linux-gnu*/ld-linux*.so.?"), None)
    if loader is None:
        raise UnavailableError("the packages hold no loader for this processor")
    relative = loader.relative_to(root)
    for name in PROGRAMS:
        program, up = root / name, "/".join([".."] * len(name.parent.parts))
        program.rename(program.with_suffix(".real"))
        program.write_text(LAUNCHER.format(up=up, loader=relative, libraries=relative.parent))
        program.chmod(0o755)


def _run(*command: str) -> str:
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode:
        reason = (result.stderr.strip().splitlines() or ["no message"])[-1]
        raise UnavailableError(f"{Path(command[0]).name} failed: {reason}")
    return result.stdout
