import pytest
from django.db import connection
from playwright.sync_api import expect

from infra.browser import MISSING, chromium, find_browser, sign_in

# The limit only keeps a broken run from hanging.
PATIENCE = 120_000


@pytest.fixture
def page(owner, stack, monkeypatch):
    """Headless Chromium. Any error on its console, such as a breach of the policy, fails a test."""
    from sunwarden.tenants.models import Role
    from support.browser import PASSWORD, with_password

    if not find_browser():
        pytest.skip(MISSING)
    # Playwright keeps an event loop in this thread, which Django takes for a server's.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    email, complaints = with_password(owner.member(Role.OWNER)), []
    expect.set_options(timeout=PATIENCE)
    with chromium() as browser:
        page = browser.new_page(base_url=f"http://127.0.0.1:{stack.port}", timezone_id="Asia/Tokyo")
        page.set_default_timeout(PATIENCE)
        page.on("console", lambda said: said.type == "error" and complaints.append(said.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        sign_in(page, email, PASSWORD)
        yield page
        # Under that loop Django keeps a second connection, which must not outlive a later restart.
        connection.close()
    assert complaints == []
