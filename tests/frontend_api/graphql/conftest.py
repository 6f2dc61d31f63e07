import pytest

PLACE = {"latitude": 37.2, "longitude": -8, "timezone": "Europe/Lisbon"}


@pytest.fixture
def plant(client):
    return client.change("savePlant", "plant { id }", name="Hill", **PLACE)["plant"]["id"]
