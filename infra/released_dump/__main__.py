"""`python -m infra.released_dump`: writes this release's dump, and what is known to be in it."""

import json
import logging
import os
import sys
from pathlib import Path

from infra.benchmarks.harness import scratch_services
from sunwarden.backups.archive import RELEASE
from sunwarden.backups.whole_files import whole_file

DUMP = Path(__file__).resolve().parents[2] / "tests" / "released" / f"{RELEASE}.zip"


def main() -> None:
    # Links in the stored messages must not name this machine, and the dump brings its own key.
    os.environ["SUNWARDEN_URL"] = "https://pv.example.org"
    os.environ.pop("SECRET_KEY", None)
    # With no broker, every task that is asked for is warned of.
    logging.disable(logging.WARNING)
    with scratch_services(workers=False), whole_file(DUMP, replace=True) as file:
        from infra.released_dump.sample import fill
        from sunwarden.backups.saving import save

        known = fill()
        tables = save(file, sys.exit).tables
        if empty := [name for name, table in tables.items() if not table.rows]:
            sys.exit(f"Give these tables a row in infra/released_dump: {', '.join(empty)}.")
    DUMP.with_suffix(".json").write_text(json.dumps(known, indent=1) + "\n")
    print(f"Wrote {DUMP.name}: {len(tables)} tables in {DUMP.stat().st_size:,} bytes.")


if __name__ == "__main__":
    main()
