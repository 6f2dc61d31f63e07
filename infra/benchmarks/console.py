"""How soon a browser shows the heat map of the reference plant's year."""

import secrets
import statistics
import time
from collections.abc import Iterator

from playwright.sync_api import Page

from infra.benchmarks.harness import scratch_services
from infra.benchmarks.stored import year_of_results
from infra.browser import chromium, sign_in
from sunwarden.embedded.home import LOOPBACK, free_port
from sunwarden.tenants.directory import add_member, ensure_organization
from sunwarden.tenants.models import Role
from sunwarden.utils.ids import public_id

EMAIL, LOADS = "viewer@example.org", 10


def run() -> Iterator[str]:
    with scratch_services(port=(port := free_port())):
        plant_id = _plant_and_viewer(password := secrets.token_urlsafe())
        with chromium() as browser:
            page = browser.new_page(base_url=f"http://{LOOPBACK}:{port}")
            sign_in(page, EMAIL, password)
            first, *later = [_load(page, f"/plants/{plant_id}?days=365") for _ in range(LOADS + 1)]
            days, rows = page.locator(".heat canvas").evaluate("it => [it.width, it.height]")
        yield f"a heat map of {rows} devices by {days} days, from the click to the picture"
        yield f"first visit {first:.2f} s"
        yield f"then a median of {statistics.median(later):.2f} s, and {max(later):.2f} s at most"


def _plant_and_viewer(password: str) -> str:
    organization = ensure_organization("Console").id
    user = add_member(organization, EMAIL, Role.VIEWER).user
    user.set_password(password)
    user.save()
    return public_id(year_of_results(organization))


def _load(page: Page, path: str) -> float:
    began = time.perf_counter()
    page.goto(path, wait_until="commit")
    page.wait_for_function("() => document.querySelector('.heat canvas')")
    page.evaluate("() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    seconds = time.perf_counter() - began
    page.wait_for_function("() => !document.querySelector('figure:not([data-drawn])')")
    return seconds
