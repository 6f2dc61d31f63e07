"""`manage.py benchmark [NAME…]`. Each figure stands beside a peer's from the same run.

Importing this package sets Django up in a home that is thrown away, so that no benchmark reaches
the user's own services. The whole process has one home, since Django reads its settings once.
"""

import os
import tempfile

from sunwarden.db.setup import set_up_django

_home = tempfile.TemporaryDirectory(prefix="sunwarden-benchmark-")
os.environ["SUNWARDEN_HOME"] = _home.name
os.environ["SUNWARDEN_MODE"] = "local"
for _setting in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "SUNWARDEN_HEARTBEAT_URL"):
    os.environ.pop(_setting, None)
set_up_django()
