"""What a stored study is taken away as."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from django.http import Http404, HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.text import slugify

import estimation as se
from estimation.examples.catalogue import EXAMPLES
from estimation.formats import archive
from estimation.formats.reading import is_network_json
from estimation.formats.source import Source
from estimation.studies.registry import KINDS
from estimation.studies.report import Report
from sestudio.cases import tag_maps
from sestudio.cases.models import Blob, StoredCase, StoredMeasurementSet, StoredNetwork
from sestudio.reports.documents.page import report_page
from sestudio.reports.documents.record import Record, measurement_fact, network_facts
from sestudio.reports.documents.reproduction import (
    ExampleReadings,
    Readings,
    ReadingsFile,
    Recipe,
    Snippet,
    curl_snippet,
    local_snippets,
)
from sestudio.reports.documents.workbook import study_workbook
from sestudio.reports.figures import draw
from sestudio.reports.plots.figure import Result
from sestudio.reports.stored import stored_result
from sestudio.studies.models import Status, Study
from sestudio.web import downloads


def finished_result(study: Study) -> Result:
    """Raises `Http404` unless the study has succeeded."""
    if study.status != Status.SUCCEEDED:
        raise Http404(f"The study has no result; its status is {study.status}.")
    return stored_result(study)


def workbook_download(study: Study) -> HttpResponse:
    content = study_workbook(_record(study, finished_result(study)))
    return downloads.titled_download(content, str(study), "xlsx")


def report_download(study: Study, member: HttpRequest | None) -> HttpResponse:
    """`member` is the request of one of the team, and None for the holder of a link."""
    result = finished_result(study)
    snippets = Reproduction(study, member).snippets
    content = report_page(_record(study, result), draw(study.kind, result), snippets)
    return downloads.titled_download(content, str(study), "html")


def _record(study: Study, result: Result) -> Record:
    inputs = network_facts(study.network.name, result.network, study.network.credit)
    if readings := study.measurement_set:
        inputs.append(measurement_fact(readings.name, readings.measurement_count))
    report = Report(study.kind, study.summary, result.tables, study.warnings)
    finished_at = study.finished_at or study.created_at
    return Record(
        str(study), report, study.options, inputs, bool(readings), study.engine_version, finished_at
    )


@dataclass(frozen=True)
class InputFile:
    """`route` is the name of the page that gives the thing with this `pk`, if one does."""

    name: str
    route: str = ""
    pk: object = None


class Reproduction:
    """The `snippets` that run a stored study again, and the `files` that they read.

    The holder of a link learns no id and nothing about uploaded files: without a `member`'s
    request there is no curl, and plain names stand in for the files.
    """

    def __init__(self, study: Study, member: HttpRequest | None) -> None:
        self._member = member
        self.files: list[InputFile] = []
        network = study.network.load()
        example = network.name if _is_example(study.network, network.name) else ""
        source = example or self._network_file(study)
        readings = self._readings(study, network, example)
        recipe = Recipe(study.kind, study.options, source, readings)
        self.snippets: list[Snippet] = local_snippets(recipe)
        if member:
            ids = {"network": study.network_id, "measurement_set": study.measurement_set_id}
            address = member.build_absolute_uri(reverse("api:study-list"))
            named = {name: str(pk) for name, pk in ids.items() if pk}
            self.snippets.append(curl_snippet(recipe, address, named))

    def _network_file(self, study: Study) -> str:
        stored = study.network
        if stored.upload_id and self._member and not _might_add_readings(study):
            return self._needs(stored.file_name, "network-file", stored)
        name = slugify(stored.name, allow_unicode=True) or "network"
        return self._needs(f"{name}.xlsx", "network-workbook", stored)

    def _readings(self, study: Study, network: se.Network, example: str) -> Readings:
        if (stored := study.measurement_set) is None:
            return None
        if stored.upload_id and self._member:
            name = self._needs(stored.file_name, "measurement-set-file", stored)
            return ReadingsFile(name, stored.choices, self._tag_map(stored))
        measurements = stored.load()
        # Code may stand in for the file only if it still gives the very same readings.
        with suppress(se.InputError):
            needed = study.kind in KINDS and KINDS[study.kind].measurements == "required"
            if example and needed and _same(se.example_measurements(example), measurements):
                return ExampleReadings()
            if stored.plan is not None:
                plan = se.MeterPlan.parse(stored.plan)
                if _same(se.simulate(network, plan), measurements):
                    return plan
        name = self._needs(downloads.plain_file_name(stored), "measurement-set-file", stored)
        return ReadingsFile(name, had_truth=measurements.true_voltage is not None)

    def _tag_map(self, stored: StoredMeasurementSet) -> str:
        if not stored.tag_map_name:
            return ""
        if found := tag_maps.usable_with(stored.network).filter(name=stored.tag_map_name).first():
            self.files.append(InputFile(found.file_name, "tag-map-file", found.pk))
        else:
            self.files.append(InputFile(f"{stored.tag_map_name}.csv"))
        return self.files[-1].name

    def _needs(self, name: str, route: str, stored: StoredCase) -> str:
        self.files.append(InputFile(name, route, stored.pk) if self._member else InputFile(name))
        return name


def _is_example(stored: StoredNetwork, name: str) -> bool:
    if name not in EXAMPLES or stored.upload_id:
        return False
    return archive.dump_network(se.load_example(name)) == Blob.read(stored.archive_id)


def _might_add_readings(study: Study) -> bool:
    """Given no measurements, the command line takes any that are inside the network's file."""
    stored, kind = study.network, KINDS.get(study.kind)
    if study.measurement_set_id or not stored.upload_id or (kind and kind.measurements == "unused"):
        return False
    return is_network_json(Source(stored.file_name, Blob.read(stored.upload_id)))


def _same(first: se.MeasurementSet, second: se.MeasurementSet) -> bool:
    return all(
        np.array_equal(getattr(first, name), getattr(second, name))
        for name in ("ids", "values", "sigmas")
    )
