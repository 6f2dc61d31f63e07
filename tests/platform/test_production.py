import os
import subprocess
import sys

import pytest

from support.commands import sunwarden

PRODUCTION = {
    "SUNWARDEN_MODE": "production",
    "SUNWARDEN_URL": "https://pv.example.org",
    "SECRET_KEY": "0123456789" * 5,
}


def test_the_deployment_check_is_clean(stack):
    done = sunwarden("check", "--deploy", "--fail-level=WARNING", env=os.environ | PRODUCTION)
    assert (done.returncode, done.stderr) == (0, "")
    assert "no issues" in done.stdout


@pytest.mark.parametrize("missing", ["SECRET_KEY", "SUNWARDEN_URL"])
def test_it_does_not_start_without(stack, missing):
    done = sunwarden("check", env=os.environ | PRODUCTION | {missing: ""})
    assert (done.returncode, missing in done.stderr, "Traceback" in done.stderr) == (1, True, False)


def test_no_server_starts_under_a_role_that_bypasses_row_security(stack):
    config = stack.home.config
    role = f"sunwarden_maintenance:{config.maintenance_password}"
    url = f"postgresql://{role}@127.0.0.1:{config.database_port}/sunwarden"
    for module in ("sunwarden_api.asgi", "celery --app sunwarden.celery worker"):
        done = subprocess.run(
            [sys.executable, "-m", *module.split()],
            env=os.environ | PRODUCTION | {"DATABASE_URL": url},
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert (done.returncode != 0, "bypasses row security" in done.stderr) == (True, True)


def test_production_settings_need_no_home(stack):
    servers = {"DATABASE_URL": stack.home.database_url, "REDIS_URL": stack.home.redis_url}
    code = "import sys, sunwarden.settings; print([m for m in sys.modules if '.embedded' in m])"
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | PRODUCTION | servers, capture_output=True
    )
    assert done.stdout == b"[]\n"
