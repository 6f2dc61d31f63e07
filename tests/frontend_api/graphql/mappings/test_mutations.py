from support.owner import eventually

EXPORT = "Zeit;Gerät;Wirkleistung [kW]\n" + "".join(
    f"13.06.2024 12:{minute:02};WR{n};{n},5\n" for minute in (0, 15, 30) for n in (1, 2)
)


def test_from_a_vendors_file_to_readings_with_no_plant_file(client, plant):
    query = """query($file: FileInput!) { inspectFile(file: $file) { rows devices
        mapping { time device decimal columns { inFile meaning } } } }"""
    found = client.query(query, file={"text": EXPORT})["inspectFile"]
    assert (found["rows"], found["devices"]) == (6, ["WR1", "WR2"])
    client.change("saveMapping", plant=plant, mapping=found["mapping"])
    client.change("importFile", plant=plant, file={"text": EXPORT})
    eventually(lambda: not client.query("{ jobs { totalCount } }")["jobs"]["totalCount"])
    day = 'firstDay: "2024-06-13", lastDay: "2024-06-13"'
    stored = client.read(
        plant,
        "Plant",
        f"""readingCount dailyResults({day}) {{ names energyKwh }}
        equipment(first: 1) {{ nodes {{ channel(quantity: AC_POWER) {{
            series({day}, resolution: HOUR) {{ start values }} }} }} }}""",
    )
    assert stored["readingCount"] == 6
    assert stored["dailyResults"] == {
        "names": ["plant", "WR1", "WR2"],
        "energyKwh": [[3], [1.125], [1.875]],
    }
    assert stored["equipment"]["nodes"][0]["channel"]["series"] == {
        "start": "2024-06-13T00:00:00+01:00",
        "values": [None] * 12 + [1.5] + [None] * 11,
    }
    wrong = {"columns": [{"inFile": "x", "meaning": "nonsense"}]}
    assert client.refusal("saveMapping", plant=plant, mapping=wrong) == (
        "invalid",
        "mapping.columns",
    )
