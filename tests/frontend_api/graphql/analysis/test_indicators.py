"""The indicators that the API serves, against the published steps redone in pandas."""

import io
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from sunwarden.utils.ids import public_id
from support.files import bell, table
from support.owner import nodes

KWP = {"A": 10, "B": 10, "C": 20}


def equipment_query(owner, stack, plant, name, fields):
    query = f"""query($id: ID!, $name: String) {{ node(id: $id) {{ ... on Plant {{
        equipment(filter: {{name: $name}}) {{ edges {{ node {{ {fields} }} }} }} }} }} }}"""
    owner.wait(plant)
    return nodes(
        owner.client(stack.port).query(query, id=public_id(plant), name=name)["node"]["equipment"]
    )[0]


def sized_plant(owner, **fields):
    equipment = [{"name": name, "kind": "inverter", "dc_kw": kwp} for name, kwp in KWP.items()]
    return owner.plant(equipment=equipment, **fields)


def test_the_16_indicators(owner, stack):
    random = np.random.default_rng(5)

    def column(name):
        def value(moment):
            weak = 0.8 if name == "A" and moment.month == 7 and moment.day > 5 else 1
            output = KWP[name] * bell(moment) * weak * random.normal(0.8, 0.03)
            return None if bell(moment) == 0 or random.random() < 0.03 else output

        return value

    text = table({f"{name}.ac_power [kW]": column(name) for name in KWP}, "2024-06-15", days=25)
    quarters = dict.fromkeys((6, 7), ("09:00", "12:30", "16:00"))
    plant = sized_plant(owner, settings={"quarters": quarters})
    owner.upload(plant, text)

    output = pd.read_csv(io.StringIO(text), index_col=0, parse_dates=True).set_axis(
        KWP, axis=1
    ) / pd.Series(KWP)
    output = output[output.count(axis=1) > 1]
    deviation = output.rsub(output.mean(axis=1), axis=0)
    hours = deviation.index.hour + deviation.index.minute / 60
    quarter = np.searchsorted([9, 12.5, 16], hours, side="right") + 1

    fields = """indicators { day unit isProvisional referenceDays indicators { window quarter value
        globalQuantile individualQuantile verdict
        trace { times values globalQuantiles individualQuantiles } } }"""
    served = equipment_query(owner, stack, plant, "A", fields)["indicators"]
    assert list(served.values())[:4] == ["2024-07-09", "kW/kWp", True, 21]
    assert len(served["indicators"]) == 8
    for found in served["indicators"]:
        window = {"DAY": "1D", "WEEK": "7D"}[found["window"]]
        own = deviation[quarter == found["quarter"]]
        days = own.resample("1D")
        ends = days.sum().rolling(window).sum() / days.count().rolling(window).sum()
        # A's faulty days stay out of the references.
        healthy = ends.assign(A=ends["A"][:"2024-07-05"])
        months = healthy.groupby(ends.index.month)
        individual = NormalDist(months.mean()["A"].mean(), months.std(ddof=0)["A"].mean())
        pooled = NormalDist(0, months.apply(lambda m: np.sqrt((m**2).mean().mean())).mean())
        value = ends["A"].iloc[-1]
        assert found["value"] == pytest.approx(value, abs=1e-6)
        assert found["individualQuantile"] == pytest.approx(individual.cdf(value), abs=1e-4)
        assert found["globalQuantile"] == pytest.approx(pooled.cdf(value), abs=1e-4)
        assert found["verdict"] == {"DAY": "SUDDEN_FAULT", "WEEK": "LASTING_FAULT"}[found["window"]]

        moving = own["A"].rolling(window).mean()["2024-07-09"]
        trace = dict(zip(found["trace"]["times"], found["trace"]["values"], strict=True))
        assert [trace[f"{t.isoformat()}+00:00"] for t in moving.index] == pytest.approx(
            list(moving), abs=1e-6
        )
        for name in ("globalQuantile", "individualQuantile"):
            assert found["trace"][f"{name}s"][-1] == pytest.approx(found[name], abs=1e-4)


def test_the_performance_indicator_by_day_month_and_hour(owner, stack):
    kw = {"A": lambda t: {1: 4, 2: 0}.get(t.day, 2), "B": lambda t: 5, "C": lambda t: 10}
    columns = {f"{n}.ac_power [kW]": lambda t, n=n: kw[n](t) * (8 <= t.hour < 15) for n in KWP}
    plant = sized_plant(owner)
    owner.upload(plant, table(columns, days=3))
    span, figures = 'firstDay: "2024-06-01", lastDay: "2024-06-30"', "performanceIndicator standing"
    fields = f"""days({span}) {{ energyKwh {figures} }} months({span}) {{ shareOfPeers {figures} }}
        hoursOfDay({span}) {{ {figures} }}"""
    found = equipment_query(owner, stack, plant, "A", fields)
    assert [tuple(day.values()) for day in found["days"]] == [
        (28, pytest.approx(0.2), "LOW"),
        (0, 0, "FAILED"),
        (14, pytest.approx(0.1), "LOW"),
    ]
    share = 0.15 / ((0.15 + 0.25 + 0.25) / 3)
    assert list(found["months"][0].values()) == [pytest.approx(share), pytest.approx(0.15), "LOW"]
    assert found["hoursOfDay"][9] == {"performanceIndicator": pytest.approx(0.2), "standing": "LOW"}
    assert found["hoursOfDay"][3] == {"performanceIndicator": 0, "standing": None}
