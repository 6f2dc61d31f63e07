import subprocess
import sys

SUNWARDEN = [sys.executable, "-P", "-m", "sunwarden_api.cli"]


def sunwarden(*arguments, **options):
    command = [*SUNWARDEN, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
