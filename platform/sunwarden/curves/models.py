"""Measured I-V curves, with their diagnoses."""

from functools import cached_property

import numpy as np
from django.db import models

from sunwarden.alarms.models import Alarm
from sunwarden.assets.models import Equipment, Plant
from sunwarden.curves.files.conditions import CurveConditions
from sunwarden.curves.files.traces import Trace
from sunwarden.curves.results import CurveResult
from sunwarden.tenants.models import PublicModel
from sunwarden_kernels.curves.circuit import KeyPoints

POINT_TYPE = np.dtype("<f4")


class Curve(PublicModel):
    """One measured I-V curve of a piece of equipment."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="curves")
    equipment = models.ForeignKey(Equipment, models.CASCADE, related_name="curves", db_index=False)
    measured_at = models.DateTimeField()
    # False where `measured_at` only stands in for the time: a date's noon, or that of the upload.
    has_time_of_day = models.BooleanField(default=False)
    file = models.TextField()
    label = models.TextField(blank=True)
    author = models.TextField()
    # All voltages and then all currents, as the file had them; or Isc, Voc, Imp and Vmp.
    points = models.BinaryField()
    has_key_points_only = models.BooleanField()
    digest = models.BinaryField()
    # The fields of `CurveMetadata`, from the user and the file.
    stated = models.JSONField()
    # Those from the user, which win over the equipment's. None is one that was emptied.
    given = models.JSONField(default=dict)
    # The names of those that were corrected, and `measured_at` if it was. No upload changes them.
    corrected = models.JSONField(default=list)
    # A `Sensed` for the irradiance and the temperature, where they were sought in the readings.
    sensed = models.JSONField(default=dict)
    file_notes = models.JSONField(default=list)
    is_pending = models.BooleanField(default=True)
    # The fields of `CurveResult`.
    diagnosis = models.JSONField(null=True)
    # The alarm that its findings explain, in place of raising one.
    explains = models.ForeignKey(Alarm, models.SET_NULL, null=True, related_name="curves")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["equipment", "digest"], name="curve_once")]
        indexes = [
            models.Index(
                fields=["plant"], condition=models.Q(is_pending=True), name="curves_pending"
            )
        ]

    @cached_property
    def result(self) -> CurveResult | None:
        return CurveResult.model_validate(self.diagnosis) if self.diagnosis else None

    def takes_from_sensors(self, name: str) -> bool:
        """Tell whether its irradiance or temperature is neither stated nor emptied on purpose."""
        return name not in self.stated and name not in self.given

    def weather(self, name: str) -> tuple[float | None, str | None]:
        """Return its irradiance or temperature, and the sensors that gave it, if any did."""
        if name in self.stated or name not in self.sensed or not self.result:
            return self.stated.get(name), None
        value = getattr(self.result, name)
        return value, None if value is None else self.sensed[name]["sensors"]

    def trace(self) -> Trace:
        conditions = CurveConditions(self.label, notes=tuple(self.file_notes))
        values = np.frombuffer(self.points, POINT_TYPE).astype(np.float64)
        if self.has_key_points_only:
            return Trace(conditions, key_points=KeyPoints(*values.tolist()))
        voltage, current = values.reshape(2, -1)
        return Trace(conditions, voltage, current)
