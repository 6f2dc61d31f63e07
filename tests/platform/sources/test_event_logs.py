from sunwarden.sources.event_logs import EventLogReader, EventMapping, LoggedEvent


def test_columns_with_usual_names_are_found(tmp_path):
    (path := tmp_path / "alarms.csv").write_text(
        "Device Name,Alarm ID,Alarm Name,Cleared,Occurrence Time\n"
        "INV1,2062,Low insulation,1990-01-01 02:00,1990-01-01 01:00\n"
        "INV2,2062,Low insulation,1990-01-01 03:00,1990-01-01 01:00\n"
    )
    (events,) = EventLogReader(path, EventMapping(), "UTC", None).batches()
    time = 7305 * 86_400 + 3600
    assert events == [
        LoggedEvent(time, name, "2062", "Low insulation") for name in ("INV1", "INV2")
    ]
