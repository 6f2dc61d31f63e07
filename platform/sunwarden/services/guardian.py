"""Stops the services that nobody uses any more, even when their last user was killed.

Run as a program, it waits for the end of its input, which comes when its parent dies.
"""

import sys
from pathlib import Path

from sunwarden.services.home import Home
from sunwarden.services.processes import Process

# Every command that uses the services shares USERS; `up` alone holds SERVING.
USERS = "users"
SERVING = "serving"
# Held to start or stop anything, and to take or test the other two.
CHANGING = "changing"


def stop_unused(home: Home) -> None:
    unused = [] if home.is_locked(SERVING) else ["web", "scheduler", "courier"]
    unused += [] if home.is_locked(USERS) else ["worker", "broker", "database"]
    for name in unused:
        Process(home, name).stop()


if __name__ == "__main__":
    sys.stdin.read()
    guarded = Home(Path(sys.argv[1]))
    if guarded.path.exists():
        with guarded.locked(CHANGING):
            stop_unused(guarded)
