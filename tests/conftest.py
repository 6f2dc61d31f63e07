"""The tests run the real services, in a home of their own. Each test is a tenant of its own."""

import os
import shutil
import sys
import tempfile
import time
import uuid
from contextlib import ExitStack

import pytest
from hypothesis import settings

from sunwarden.db import setup
from sunwarden.embedded.home import Home, free_port
from sunwarden.embedded.processes import Process
from sunwarden.embedded.stack import running
from sunwarden.services.roles import WORKERS, tune_gc
from support.outside import Outside

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

OUTSIDE = pytest.StashKey()


def pytest_configure(config):
    home = tempfile.mkdtemp(prefix="sunwarden-tests-")
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    os.environ["SUNWARDEN_HOME"] = home
    for outside_setting in (
        "DATABASE_URL",
        "REDIS_URL",
        "SUNWARDEN_URL",
        "SUNWARDEN_MODE",
        "SUNWARDEN_SMS_TRANSPORT",
    ):
        os.environ.pop(outside_setting, None)
    config.stash[OUTSIDE] = outside = Outside()
    config.add_cleanup(outside.stop)
    # The tests ask again and again while they wait.
    os.environ.update(outside.settings, SUNWARDEN_REQUESTS_A_MINUTE="100000")
    # With a process for each core, threads for algebra would only spin.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    setup.set_up_django()


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Files with services go first, so that no slow one is left to run alone at the end."""
    slow = {item.path for item in items if "stack" in item.fixturenames}
    slow |= {item.path for item in items if item.get_closest_marker("long")}
    items.sort(key=lambda item: item.path not in slow)


def pytest_collection_finish():
    tune_gc()


@pytest.fixture(scope="session")
def stack():
    def say(text):
        print(text, file=sys.stderr)

    with running(Home.from_environment(), say, port=free_port()) as started:
        yield started


@pytest.fixture
def paused(stack):
    """Holds a service still until the test ends, which is quicker than starting it again."""
    from sunwarden.jobs.worker import TURN_SECONDS

    with ExitStack() as resuming:

        def pause(role):
            (leader := Process(stack.home, role).leader()).suspend()
            resuming.callback(leader.resume)
            # Its processes go on taking jobs until their turn ends.
            time.sleep(TURN_SECONDS if role in WORKERS else 0)

        yield pause


@pytest.fixture(scope="session")
def outside(pytestconfig):
    return pytestconfig.stash[OUTSIDE]


@pytest.fixture
def new_organization(stack):
    from sunwarden.tenants.directory import ensure_organization

    return lambda: ensure_organization(f"Test {uuid.uuid4()}")


@pytest.fixture
def owner(new_organization, tmp_path):
    from support.owner import Owner

    return Owner(new_organization(), tmp_path)


@pytest.fixture
def outsider(new_organization, tmp_path):
    from support.owner import Owner

    (tmp_path / "outsider").mkdir()
    return Owner(new_organization(), tmp_path / "outsider")


@pytest.fixture
def visitor(stack):
    from support.browser import Visitor

    with ExitStack() as opened:
        yield lambda: opened.enter_context(Visitor(stack.port))


@pytest.fixture
def client(owner, stack):
    return owner.client(stack.port)


@pytest.fixture
def signed_in(owner, visitor):
    """The organization's owner, with cookies and no scripts."""
    from sunwarden.tenants.models import Role
    from support.browser import with_password

    (person := visitor()).sign_in(with_password(owner.member(Role.OWNER)))
    return person
