from sunwarden.services.processes import Process
from support.owner import Client, eventually


def test_readiness_follows_the_worker_and_liveness_does_not(stack):
    client = Client(stack.port, None)
    Process(stack.home, "live").stop()
    try:
        answer = client.request("GET", "/readyz")
        assert answer.status_code == 503
        assert answer.json() == {"database": True, "redis": True, "worker": False}
        assert client.request("GET", "/healthz").status_code == 200
    finally:
        stack.supervise()
    eventually(lambda: client.request("GET", "/readyz").status_code == 200)
