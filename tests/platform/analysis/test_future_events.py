from datetime import UTC, datetime, timedelta

from sunwarden.assets.signals import mark_stale


def test_an_event_stored_ahead_does_not_end_todays_alarm(owner):
    plant, now = owner.plant(), datetime.now(UTC).replace(microsecond=0)
    with owner.tenant():
        root = plant.equipment.get()
        for time in (now, now + timedelta(days=120)):
            plant.events.create(
                equipment=root, time=time, message="Arc", category="arc", digest=b""
            )
        mark_stale(plant)
    assert [(alarm.started_at, alarm.ended_at) for alarm in owner.alarms(plant)] == [(now, None)]
