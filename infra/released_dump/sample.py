"""Two organizations with a row in every table, made through the product wherever it can be."""

import base64
import io
import re
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
from django.contrib.auth.models import Group, Permission
from django.test import Client
from PIL import Image

from infra.released_dump import loggers
from infra.released_dump.in_process import Api, work_off
from sunwarden.alarms.models import AlarmEvent
from sunwarden.analysis.jobs import ESTIMATES
from sunwarden.assets.models import Plant
from sunwarden.assets.plant_file import read_plant_file
from sunwarden.connections.jobs import FETCH
from sunwarden.connections.models import Connection
from sunwarden.contracts.outlook.jobs import OUTLOOK
from sunwarden.contracts.response.jobs import CLOCKS, PAST_CLOCKS
from sunwarden.data_lifecycle.jobs import EXPORT
from sunwarden.demo.stand_in.fleet import recent_plant
from sunwarden.demo.stand_in.server import Server
from sunwarden.demo.stand_in.solis import SolisCloud
from sunwarden.ftp.folder import Folder
from sunwarden.ftp.models import FtpAccount
from sunwarden.intake.plant_files import load_plant_file
from sunwarden.jobs.queue import enqueue
from sunwarden.notifications.consent import remember_opt_out
from sunwarden.notifications.dispatch import flush
from sunwarden.notifications.models import Delivery, Purpose
from sunwarden.notifications.passwords import request_password_link
from sunwarden.performance.jobs import request_rating
from sunwarden.tenants.access import command_line_actor
from sunwarden.tenants.directory import add_member, ensure_organization
from sunwarden.tenants.models import Role, Token
from sunwarden.tenants.scope import tenant
from sunwarden.tenants.tokens import TokenTerms, issue_token
from sunwarden.utils.temporary import on_disk
from sunwarden.weather.cells import save_answer
from sunwarden.weather.hourly import as_days
from sunwarden.weather.jobs import PLANT_WEATHER
from sunwarden.weather.models import GridCell
from sunwarden.weather.schedule import Request
from sunwarden.weather.sources import ERA5
from sunwarden_kernels.glossary import Quantity

EMAIL, PASSWORD = "owner@example.org", "a password for the sample"
PLACE = {"latitude": 37.2, "longitude": -8, "timezone": "UTC", "tariff": 0.1, "currency": "EUR"}
MODULE = {"name": "M275", "isc": 9.25, "voc": 38.7, "imp": 8.74, "vmp": 31.5, "cells": 60}


def fill() -> dict[str, Any]:
    """Returns what went in. Nothing of it is read back from the results."""
    first, second = _Organization("Sample"), _Organization("Neighbour")
    files = {
        "history": loggers.readings(1, 5),
        "correction": loggers.correction(),
        "waiting": loggers.readings(6, 6),
        "next": loggers.readings(7, 8),
    }
    second.api.push(second.plant, loggers.readings(1, 1))
    second.add_grid_meter()
    second.estimate_sizes()
    second.read_plant_file()
    second.feed_live()
    second.add_weather()
    second.add_ftp_account()
    second.connect()
    first.equip()
    first.add_routing()
    first.upload("history", files["history"])
    work_off(first.id)
    correction = first.upload("correction", files["correction"])
    first.add_field_work()
    work_off(first.id)
    link = first.tell_and_act()
    first.time_and_close()
    first.add_office_work()
    first.leave_work_waiting(files["waiting"])
    _add_account(first, second)
    return {
        "organization": str(first.id),
        "plant": first.plant,
        "correction": correction,
        "token": first.token,
        "neighbours_token": second.token,
        "email": EMAIL,
        "password": PASSWORD,
        "link": link,
        "outages": {
            name: [time.replace(tzinfo=UTC).isoformat() for time in times]
            for name, times in loggers.OUTAGES.items()
        },
        "files": files,
    }


class _Organization:
    def __init__(self, name: str) -> None:
        self.id = ensure_organization(name).id
        with tenant(self.id):
            self.token = issue_token(command_line_actor(self.id), "sample", TokenTerms(Role.OWNER))[
                1
            ]
            # Longer than the product allows, so that the dump can be read in any year.
            Token.objects.update(expires_at=datetime(9000, 1, 1, tzinfo=UTC))
        self.api = Api(self.token)
        self.plant = self.api.make("savePlant", "plant", name=f"{name} plant", **PLACE)

    def equip(self) -> None:
        api, plant = self.api, self.plant
        api.change("saveModuleType", **MODULE, iscCoefficient=0.05, vocCoefficient=-0.31)
        inverters = [{"name": name, "kind": "INVERTER", "dcKw": 10} for name in "ABC"]
        api.change("saveEquipmentList", plant=plant, equipment=inverters)
        string = {"name": "A/S1", "kind": "STRING", "module": MODULE["name"], "moduleCount": 1}
        self._string = api.make("saveEquipment", "equipment", plant=plant, **string)
        api.change("replaceEquipment", id=self._string, date="2024-01-15", serial="S-0002")
        api.change("saveMapping", plant=plant, mapping={"time": ["time"]})
        api.change("setBudget", plant=plant, kwh=[4000] * 12)
        api.change("setTariff", plant=plant, price=0.3, kind="OWN_USE")
        api.change("setEventCode", plant=plant, code="17", category="FAN")
        api.change("setStatusTables", plant=plant, tables=["SUNSPEC"])
        # One reading starts the count towards a breach, and raises no alarm.
        api.change(
            "saveAlarmRule", plant=plant, name="Fan", channel="other:Fan", below=1, minutes=90
        )
        noon = {"times": ["2024-06-01T12:00Z"], "values": [0]}
        channels = [{"channel": name, **noon} for name in ("A.other:Fan [rpm]", "A.status")]
        api.change("pushReadings", plant=plant, channels=channels, stepSeconds=900)

    def add_grid_meter(self) -> None:
        meter = {"name": "Grid", "kind": "METER", "role": "GRID"}
        self.api.make("saveEquipment", "equipment", plant=self.plant, **meter)
        self.api.push(
            self.plant, "time,Grid.ac_power [kW]\n2024-06-01 12:00,5\n2024-06-01 12:30,4\n"
        )
        work_off(self.id)

    def estimate_sizes(self) -> None:
        with tenant(self.id):
            enqueue(ESTIMATES, Plant.objects.get().id)
        work_off(self.id, ESTIMATES)

    def read_plant_file(self) -> None:
        with tenant(self.id):
            fields = PLACE | {"name": Plant.objects.get().name}
            with on_disk(f"{key} = {value!r}\n".encode() for key, value in fields.items()) as path:
                load_plant_file(read_plant_file(path))

    def feed_live(self) -> None:
        """Single rows stay in the open day, and leave a cache for the next."""
        header, *rows = loggers.readings(2, 2).splitlines()
        for row in rows[:3]:
            self.api.push(self.plant, f"{header}\n{row}")

    def add_weather(self) -> None:
        """No service is asked, so the cell is given a day by hand, and it is switched off again."""
        self.api.change("updateWeatherSettings", provider="OPEN_METEO", apiKey="sample-key")
        work_off(self.id, PLANT_WEATHER)
        with tenant(self.id):
            request = Request(ERA5, date(2024, 6, 1), date(2024, 6, 1))
            hours = as_days({Quantity.GHI: np.zeros(24)})
            save_answer(GridCell.objects.get(), request, hours, datetime.now(UTC))
        self.api.change("updateWeatherSettings", provider="OFF")

    def add_ftp_account(self) -> None:
        """Its file has a temporary name, and so waits to be renamed."""
        self.api.change("createFtpAccount", plant=self.plant, name="Logger")
        with tenant(self.id):
            account = FtpAccount.objects.get()
        content = io.BytesIO(loggers.readings(1, 1).encode())
        Folder(account, has_tls=False).store("june.csv.tmp", content, None, 0)

    def connect(self) -> None:
        """It is left paused, since its stand-in is gone by the time of a restore."""
        server = Server(solis=(cloud := SolisCloud()))
        account = cloud.add([recent_plant(1, "Fetched", days=0, inverters=1)])
        key = [{"key": key, "value": value} for key, value in account.credentials.items()]
        id = self.api.make("createConnection", "connection", vendor="solis", credentials=key)
        with tenant(self.id):
            Connection.objects.update(origin=server.url)
        work_off(self.id, FETCH)
        server.stop()
        self.api.change("updateConnection", id=id, isPaused=True)

    def add_routing(self) -> None:
        api = self.api
        self._contact = api.make("saveContact", "contact", name="Desk", email="desk@example.org")
        api.change("saveRoutingRule", name="All", contacts=[self._contact])
        api.change("saveWebhook", name="Off", url="https://example.org/hook", isEnabled=False)
        with tenant(self.id):
            remember_opt_out("+12025550100")

    def upload(self, name: str, text: str) -> str:
        file = {"name": f"{name}.csv", "text": text}
        return self.api.make("importFile", "import", plant=self.plant, file=file)

    def add_field_work(self) -> None:
        api, plant, string = self.api, self.plant, self._string
        api.change("importEvents", plant=plant, file={"text": loggers.EVENT_LOG})
        sky = {"irradiance": 1000, "temperature": 25, "measuredAt": "2024-06-03T12:00Z"}
        api.change("uploadCurves", equipment=string, file={"text": loggers.curve()}, **sky)
        hours = {"start": "2024-06-03T06:00Z", "end": "2024-06-03T07:00Z", "reason": "Cleaning"}
        api.change("createMaintenanceWindow", equipment=string, **hours)
        api.change("createExclusion", equipment=string, **hours)
        self._contract = api.make("createContract", "contract", plant=plant, availability=0.98)
        of_root = "query($id: ID!) { node(id: $id) { ... on Plant { root { id } } } }"
        root = api.query(of_root, id=plant)["node"]["root"]["id"]
        down = {"start": hours["start"], "end": hours["end"], "category": "SUSPENDED"}
        api.change("confirmDowntime", stretches=[down | {"equipment": root}])
        days = {"firstDay": "2024-06-01", "lastDay": "2024-06-03"}
        api.change("createAcceptanceTest", plant=plant, kind="FINAL", contractedRatio=0.8, **days)

    def tell_and_act(self) -> str:
        """Returns the link in the message about the open alarm."""
        flush(self.id)
        with tenant(self.id):
            [link] = set(
                re.findall(r"/a/[\w-]{60}", Delivery.objects.get(purpose=Purpose.SUMMARY).body)
            )
            # Closing an open alarm would do this, but as of today.
            plant, mended = Plant.objects.get(), loggers.OUTAGES["B"][1].replace(tzinfo=UTC)
            inverter = plant.equipment.get(name="B")
            plant.closings.create(equipment=inverter, kind="outage", time=mended, accepted=False)
        alarms = self.api.query("{ alarms { nodes { id equipment { name } } } }")["alarms"]["nodes"]
        ids = {alarm["equipment"]["name"]: alarm["id"] for alarm in alarms}
        self.api.change("closeAlarm", id=ids["B"], cause="Fan", repairCost=120)
        self.api.change("commentOnAlarm", id=ids["C"], text="A part is on order.")
        yearly = {"interval": 1, "unit": "YEAR", "nextDueOn": "2100-01-01"}
        self.api.change("saveWorkPlan", equipment=self._string, title="Inspect", **yearly)
        self._order = self.api.make("createWorkOrder", "workOrder", alarms=[ids["C"]])
        self.api.change("arriveAtWorkOrder", id=self._order)
        Image.new("RGB", (8, 6), "navy").save(photo := io.BytesIO(), "JPEG")
        file = {"base64": base64.b64encode(photo.getvalue()).decode()}
        self.api.change("addWorkPhoto", id=self._order, file=file, caption="The fan")
        return str(link)

    def time_and_close(self) -> None:
        """Give the open fault a response clock with a pause, and close a month."""
        with tenant(self.id):
            # Only an alarm that is news has a clock.
            AlarmEvent.objects.filter(alarm__ended_at=None).update(is_history=False)
        faults = {"name": "All", "minLostShare": 0, "arrivalHours": 4, "damagesPerBreach": 100}
        self.api.change("setResponseTerms", contract=self._contract, classes=[faults])
        work_off(self.id)
        work_off(self.id, PAST_CLOCKS)
        clocks = self.api.query("{ responseClocks { nodes { id } } }")["responseClocks"]["nodes"]
        pause = {"start": "2024-06-01T00:00Z", "end": "2100-01-01T00:00Z", "reason": "UNSAFE"}
        self.api.change("pauseResponseClock", id=clocks[0]["id"], **pause)
        self.api.change("closeMonth", plant=self.plant, month="2024-06-01")
        work_off(self.id, CLOCKS, OUTLOOK)

    def add_office_work(self) -> None:
        api = self.api
        api.change("saveFailureMode", code="hot_spot", partsCost=90)
        api.change("updateCostSettings", labourRate=40)
        api.change("saveLetterhead", name="Solar Care")
        api.change("saveReportCommentary", plant=self.plant, day="2024-06-01", text="A fan failed.")
        api.change("inviteMember", email="invited@example.org", role="VIEWER")
        api.query("mutation { exportOrganization { __typename } }")
        work_off(self.id, EXPORT)

    def leave_work_waiting(self, readings: str) -> None:
        """As a backup of a running service finds it."""
        report = {"plant": self.plant, "contacts": [self._contact], "formats": ["XLSX"]}
        schedule = self.api.make("saveReportSchedule", "reportSchedule", **report)
        self.api.change("sendReport", id=schedule)
        self.upload("waiting", readings)
        with tenant(self.id):
            request_rating(plant := Plant.objects.get(), date(2024, 6, 5))
            # A real watched folder would put this machine's path into the dump.
            plant.seen_files.create(path="exports/june.csv", size=1, modified_ns=1)
            # Only a newer detector would leave a real one.
            last = plant.checkpoints.values("day", "version", "memory").latest("day")
            plant.draft_checkpoints.create(**last, episodes=[])


def _add_account(*organizations: _Organization) -> None:
    for organization in organizations:
        user = add_member(organization.id, EMAIL, Role.OWNER).user
    user.set_password(PASSWORD)
    user.save()
    Client().force_login(user)
    request_password_link(EMAIL)
    # Django's groups have tables, though nothing here uses them.
    Group.objects.create(name="Unused").permissions.set(Permission.objects.all()[:1])
