import json
from datetime import UTC, datetime, timedelta

import pytest
from django.test import RequestFactory, override_settings
from prometheus_client.parser import text_string_to_metric_families

from sunwarden.celery import send
from sunwarden.jobs.models import Job
from sunwarden.notifications.models import Delivery
from sunwarden.services.broker import client as redis
from sunwarden.services.roles import ServiceRole
from sunwarden_api.http.probes import metrics
from support.owner import Client, eventually


def scrape(stack):
    text = Client(stack.port, None).request("GET", "/metrics").text
    return {
        (sample.name.removeprefix("sunwarden_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def test_readiness_follows_the_workers_and_liveness_does_not(stack, paused):
    client = Client(stack.port, None)
    eventually(lambda: client.request("GET", "/readyz").status_code == 200)
    paused(ServiceRole.BACKFILL)
    answer = client.request("GET", "/readyz")
    assert answer.status_code == 503
    assert answer.json() == {"database": True, "redis": True, "worker": False}
    # As an orchestrator asks, by the server's own address.
    assert client.request("GET", "/healthz", headers={"Host": "10.1.2.3:8000"}).status_code == 200


def test_metrics_tell_of_waiting_work_and_failed_deliveries(owner, stack, paused):
    now, before = datetime.now(UTC), scrape(stack)
    for role in (ServiceRole.LIVE, ServiceRole.COURIER):
        paused(role)
    owner.plant()
    # A paused worker still takes the one that it had asked for.
    for _ in range(2):
        send("sunwarden.courier.sweep")
    with owner.tenant():
        Job.objects.update(created_at=now - timedelta(days=2))
        for status, hours in (("failed", -1), ("failed", -2), ("failed", -30), ("queued", 5)):
            due_at = now + timedelta(hours=hours)
            Delivery.objects.create(medium="sms", status=status, due_at=due_at, error="Refused")
    after = scrape(stack)
    passed = (datetime.now(UTC) - now).total_seconds()
    assert 0 < after["analysis_lag_seconds", "live"] - 2 * 86400 < passed
    assert min(after["queue_age_seconds", queue] for queue in ("live", "notifications")) > 0
    assert after["queue_length", "notifications"] <= redis().llen("notifications")
    for name, more in (("deliveries_failed", 2), ("deliveries_retrying", 1)):
        assert after[name, "sms"] == before[name, "sms"] + more
    assert after["store_up", "database"] == after["store_up", "redis"] == 1


@pytest.mark.parametrize(
    ("settings", "request_with", "status"),
    [
        ({}, {}, 200),
        ({}, {"REMOTE_ADDR": "192.0.2.1"}, 401),
        ({}, {"HTTP_X_FORWARDED_FOR": "127.0.0.1"}, 401),
        ({}, {"HTTP_HOST": "pv.example.org"}, 401),
        ({"SUNWARDEN_URL": "https://pv.example.org"}, {}, 401),
        ({"METRICS_TOKEN": "sesame"}, {}, 401),
        ({"METRICS_TOKEN": "sesame"}, {"HTTP_AUTHORIZATION": "Bearer sésame"}, 401),
        (
            {"METRICS_TOKEN": "sesame"},
            {"HTTP_AUTHORIZATION": "Bearer sesame", "REMOTE_ADDR": "192.0.2.1"},
            200,
        ),
    ],
)
def test_metrics_are_not_public(stack, settings, request_with, status):
    request = RequestFactory().get("/metrics", **{"HTTP_HOST": "localhost:8000"} | request_with)
    with override_settings(**settings):
        assert metrics(request).status_code == status


def test_logs_are_json_and_keep_no_secret_of_a_link(owner, client, stack):
    owner.wait(plant := owner.plant())
    for headers in ({"Host": "wrong.example"}, {}):
        assert client.request("GET", "/a/not-for-the-log", headers=headers).is_client_error

    def lines(role):
        # The last may still be being written.
        return list(map(json.loads, stack.home.log(role).read_text().split("\n")[:-1]))

    request = next(
        line for line in lines(ServiceRole.WEB)[::-1] if line.get("route") == "/a/<str:token>"
    )
    assert (request["service"], request["level"], request["method"]) == ("web", "INFO", "GET")
    assert "not-for-the-log" not in stack.home.log(ServiceRole.WEB).read_text()
    work, *_ = eventually(
        lambda: [line for line in lines(ServiceRole.LIVE) if line.get("subject") == str(plant.id)]
    )
    assert (work["work"], work["organization"]) == ("analysis", str(owner.organization.id))
    assert datetime.fromisoformat(work["time"]).tzinfo
