"""Imports the files of one logger, in order. What one of them proves holds for the others too."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.db import transaction

from sunwarden.assets.models import Source
from sunwarden.errors import InputError
from sunwarden.intake.imports import OnProgress, run_import
from sunwarden.intake.mappings import AMBIGUITIES, findings, open_reader
from sunwarden.intake.models import Import
from sunwarden.intake.questions import Question
from sunwarden.intake.reimport import Signature
from sunwarden.sources.mapping import Mapping
from sunwarden.sources.timestamps.titles import date_in_name
from sunwarden.utils.names import printable

CLOCK = "daylight_saving"


class _EarlierFilesMisreadError(Exception):
    """A file has shown that the logger ignores daylight saving."""


class FileSet:
    """The files of one source of a plant file. `earlier` are the imports of the sources before it.

    Their `questions` are gathered, so that a person is asked once for all files.
    """

    def __init__(
        self,
        source: Source,
        files: dict[Path, Signature],
        progress: OnProgress,
        earlier: Sequence[Import],
        ask: bool | None,
    ) -> None:
        self._source, self._files, self._on_progress = source, files, progress
        self._earlier, self._ask = earlier, ask
        self.questions: list[Question] = []
        self._stated = Mapping.model_validate(source.mapping)
        self._proved: dict[str, Any] = {}
        self._applied: dict[str, Any] = {}

    def import_all(self) -> list[Import]:
        """Import the files, starting over whenever one shows a setting that earlier ones needed."""
        while True:
            try:
                return self._import_once()
            except _EarlierFilesMisreadError:
                continue
            except InputError as error:
                setting = error.field or ""
                if setting not in AMBIGUITIES or setting in self._source.mapping | self._applied:
                    raise
                if (answer := self._proved.get(setting) or self._infer(setting)) is None:
                    raise
                self._applied[setting] = answer

    @transaction.atomic
    def _import_once(self) -> list[Import]:
        source, records = self._source, list[Import]()
        self.questions = []

        def on_progress(share: float) -> None:
            self._on_progress((len(records) + share) / len(self._files))

        for path, reading in self._files.items():
            record = Import(plant=source.plant, name=printable(path.name), ask=self._ask)
            record.mapping, record.reading = source.mapping | self._applied, reading
            record.digest = reading["digest"]
            # One day cannot be that of many files whose names give theirs.
            if len(self._files) > 1 and date_in_name(path.name, self._stated.date_order):
                record.mapping.pop("date", None)
            batch, gather = [*self._earlier, *records], self.questions.extend
            reader = run_import(record, path, on_progress, source, batch=batch, on_questions=gather)
            if reader:
                self._proved |= findings(reader, self._stated)
            if CLOCK in self._proved and CLOCK not in self._applied:
                self._applied[CLOCK] = self._proved[CLOCK]
                if records:
                    raise _EarlierFilesMisreadError
            records.append(record)
        source.findings |= self._proved
        source.save()
        return records

    def _infer(self, setting: str) -> Any:
        for path in self._files:
            with suppress(InputError):
                reader = open_reader(self._source.plant, path, path.name, self._stated, None)
                if answer := findings(reader, self._stated).get(setting):
                    return answer
        return self._source.findings.get(setting)
