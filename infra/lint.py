"""`manage.py lint`: ruff on all code, mypy on the source, and the import contracts."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKS = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])


def main() -> int:
    programs = Path(sys.executable).parent
    # mypy loads the Django settings, which must not touch the user's own home.
    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {"SUNWARDEN_HOME": home}
        failed = [
            " ".join([name, *options])
            for name, *options in CHECKS
            if subprocess.run([programs / name, *options], env=environment).returncode
        ]
    if failed:
        print(f"Failed: {', '.join(failed)}", file=sys.stderr)
    return len(failed)


if __name__ == "__main__":
    sys.exit(main())
