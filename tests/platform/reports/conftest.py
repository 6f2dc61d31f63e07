import pytest


@pytest.fixture(scope="session")
def fleet(stack, tmp_path_factory):
    # Django is not yet set up when this file is loaded.
    from support.report_fleet import make_fleet

    return make_fleet(stack, tmp_path_factory.mktemp("fleet"))
