"""A home: the folder in which the embedded services keep their data and secrets."""

import fcntl
import json
import os
import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

import platformdirs

from sunwarden.errors import ServiceError

LOOPBACK = "127.0.0.1"
# Below the range that the system hands to outgoing connections, so a chosen port stays free.
SERVICE_PORTS = range(20_000, 32_000)


def port_is_free(port: int) -> bool:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError:
            return False
    return True


def free_port() -> int:
    while not port_is_free(port := secrets.choice(SERVICE_PORTS)):
        pass
    return port


def _secret() -> str:
    return secrets.token_hex(32)


@dataclass
class HomeConfig:
    """The secrets and ports in a home's config.json."""

    secret_key: str = field(default_factory=_secret)
    database_password: str = field(default_factory=_secret)
    maintenance_password: str = field(default_factory=_secret)
    redis_password: str = field(default_factory=_secret)
    database_port: int = field(default_factory=free_port)
    redis_port: int = field(default_factory=free_port)
    # That of the last `up`, for links in messages.
    web_port: int = 8000
    # Which server made the data folder. No other can open it.
    database_server: str | None = None


@dataclass(frozen=True)
class Home:
    path: Path

    @classmethod
    def from_environment(cls) -> Self:
        chosen = os.environ.get("SUNWARDEN_HOME") or platformdirs.user_data_dir("sunwarden")
        return cls(Path(chosen).expanduser().resolve())

    def folder(self, name: str) -> Path:
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            (self.path / name).mkdir(mode=0o700, exist_ok=True)
        except OSError as error:
            raise ServiceError(
                f"Cannot use {self.path} as the home: {error.strerror}. "
                "Set SUNWARDEN_HOME to a folder that you can write to."
            ) from error
        return self.path / name

    @property
    def has_database(self) -> bool:
        return (self.path / "postgres").exists()

    def log(self, service: str) -> Path:
        return self.folder("logs") / f"{service}.log"

    @contextmanager
    def locked(self, name: str, mode: int = fcntl.LOCK_EX) -> Iterator[None]:
        """Hold a lock that the system releases when this process dies, however it dies."""
        with (self.folder("run") / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, mode)
            yield

    def is_locked(self, name: str) -> bool:
        try:
            with self.locked(name, fcntl.LOCK_EX | fcntl.LOCK_NB):
                return False
        except BlockingIOError:
            return True

    @contextmanager
    def editing_config(self) -> Iterator[HomeConfig]:
        """Yield the configuration under a lock, and save it if it has changed."""
        path = self.path / "config.json"
        with self.locked("config"):
            stored = path.read_text() if path.exists() else "{}"
            try:
                config = HomeConfig(**json.loads(stored))
            except (ValueError, TypeError) as error:
                raise ServiceError(f"{path} is damaged: {error}") from error
            yield config
            if (text := json.dumps(asdict(config), indent=2)) != stored:
                write_private(path, text)

    @property
    def config(self) -> HomeConfig:
        with self.editing_config() as config:
            return config

    @property
    def database_url(self) -> str:
        if url := os.environ.get("DATABASE_URL"):
            return url
        config = self.config
        address = f"{LOOPBACK}:{config.database_port}"
        return f"postgresql://sunwarden:{config.database_password}@{address}/sunwarden"

    @property
    def redis_url(self) -> str:
        if url := os.environ.get("REDIS_URL"):
            return url
        config = self.config
        return f"redis://:{config.redis_password}@{LOOPBACK}:{config.redis_port}/0"


def write_private(path: Path, text: str) -> None:
    """Replace a file whole or not at all, readable by its owner alone."""
    draft = path.with_suffix(".draft")
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
