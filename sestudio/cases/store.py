"""Adding cases. Input is read whole before anything is written, so a refusal stores nothing."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import PurePath
from typing import Any, NamedTuple, Self

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction

import estimation as se
from estimation.examples.catalogue import EXAMPLES
from estimation.formats import archive
from estimation.formats.source import Source
from estimation.measurements.plan import MeterPlan
from estimation.studies.kind import Case
from sestudio.cases import history, reading, tag_maps
from sestudio.cases.choices import Reading
from sestudio.cases.limits import CaseLimits
from sestudio.cases.models import NAME_LENGTH, Blob, StoredCase, StoredMeasurementSet, StoredNetwork
from sestudio.teams.models import Team, User


@dataclass(frozen=True)
class Upload:
    file_name: str
    content: bytes

    @classmethod
    def of(cls, file: UploadedFile) -> Self:
        return cls(file.name or "upload", file.read())

    @property
    def source(self) -> Source:
        return Source(self.file_name, self.content)

    @property
    def title(self) -> str:
        return PurePath(self.file_name).stem[:NAME_LENGTH]


def upload_network(
    user: User,
    team: Team,
    upload: Upload,
    name: str = "",
    readings: Upload | None = None,
    parent: StoredNetwork | None = None,
) -> StoredNetwork:
    """Store a network file, the measurements inside it and those that came with it: all or none."""
    network, inside = reading.read_network(upload.file_name, upload.content)
    sets = []
    if inside is not None:
        sets.append((inside, upload))
    if readings and (inside is None or readings.content != upload.content):
        measurements = reading.read_measurements(readings.file_name, readings.content, network)
        sets.append((measurements, readings))
    with transaction.atomic():
        stored = _save_network(user, team, network, name or upload.title, upload, parent=parent)
        for measurements, file in sets:
            _save_measurements(user, stored, measurements, file.title, file)
    return stored


def add_example(user: User, team: Team, example: str, name: str = "") -> StoredNetwork:
    network = se.load_example(example)
    about = EXAMPLES[example]
    measurements = se.example_measurements(example) if about.meters else None
    with transaction.atomic():
        stored = _save_network(user, team, network, name or about.title, credit=about.credit)
        if measurements is not None:
            _save_measurements(user, stored, measurements, measurements.name)
    return stored


def upload_measurements(
    user: User,
    network: StoredNetwork,
    upload: Upload,
    name: str = "",
    parent: StoredMeasurementSet | None = None,
    how: Reading | None = None,
) -> StoredMeasurementSet:
    """Unless told `how`, a new version is read as its `parent` was. A new tag map is stored."""
    notes = []
    if how is None:
        how = Reading.like(parent) if parent else Reading()
        if how != Reading():
            notes.append(f"It was read with the choices that were made for {parent}.")
    measurements = how.read(upload.source, network.load())
    measurements = measurements.replace(warnings=(*measurements.warnings, *notes))
    with transaction.atomic():
        tag_map = how.tag_map
        if tag_map and tag_map.network_id is None:
            tag_map = tag_maps.add(network, tag_map.source())
        said = {"choices": how.choices.made(), "tag_map_name": tag_map.name if tag_map else ""}
        name = name or upload.title
        return _save_measurements(user, network, measurements, name, upload, None, parent, **said)


def simulate_measurements(
    user: User, network: StoredNetwork, options: Mapping[str, Any], name: str = ""
) -> StoredMeasurementSet:
    plan = MeterPlan.parse(options)
    measurements = se.simulate(network.load(), plan)
    name = name or f"Simulated, seed {plan.seed}"
    return _save_measurements(user, network, measurements, name, plan=plan.model_dump(mode="json"))


def add_simulated(
    user: User, network: StoredNetwork, measurements: se.MeasurementSet, name: str
) -> StoredMeasurementSet:
    """Store a simulated set whose meters follow no plan."""
    return _save_measurements(user, network, measurements, name)


class Versions(NamedTuple):
    network: StoredNetwork
    measurement_set: StoredMeasurementSet | None

    def load(self) -> Case:
        readings = self.measurement_set
        if readings and readings.network_id != self.network.pk:
            raise se.InputError(se.Problem("measurement_set", "it was made for another network"))
        return Case(self.network.load(), readings.load() if readings else None)


def add_versions(
    user: User, parents: Versions, before: Case, after: Case, how: str, name: str = ""
) -> Versions:
    """Store the parts of `after` that are not those of `before`, which is what `parents` hold.

    The first that changes takes the `name`. Without one, a version's says `how` it came about.
    """
    network, readings = parents
    with transaction.atomic():
        if after.network is not before.network:
            title, credit = name or _version_name(network, how), network.credit
            network = _save_network(user, network.team, after.network, title, None, credit, network)
            name = ""
        # A set belongs to one network, so a new network needs a version of it even if unchanged.
        if readings and after.measurements is not None:
            same = after.measurements is before.measurements
            title = readings.name if same else name or _version_name(readings, how)
            readings = _save_measurements(user, network, after.measurements, title, parent=readings)
    return Versions(network, readings)


def add_trial(
    user: User,
    parent: StoredNetwork,
    changed: se.Network | None,
    measurements: se.MeasurementSet,
    number: int,
) -> StoredMeasurementSet:
    """A trial's readings, on a version of the network if the trial `changed` that."""
    network, suffix = parent, f" (trial {number})"
    if changed is not None:
        name = parent.name[: NAME_LENGTH - len(suffix)] + suffix
        network = _save_network(
            user, parent.team, changed, name, credit=parent.credit, parent=parent
        )
    return _save_measurements(user, network, measurements, f"Readings of trial {number}")


def _version_name(parent: StoredCase, how: str) -> str:
    """The first version of "Grid" may be "Grid (edited)", and the next is "Grid (edited 2)"."""
    stem = re.sub(rf" \({how}( \d+)?\)$", "", parent.name)
    taken = set(history.versions(parent).values_list("name", flat=True))
    suffixes = (f" ({how} {number})" if number > 1 else f" ({how})" for number in count(1))
    names = (stem[: NAME_LENGTH - len(suffix)] + suffix for suffix in suffixes)
    return next(name for name in names if name not in taken)


def _save_network(
    user: User,
    team: Team,
    network: se.Network,
    name: str,
    upload: Upload | None = None,
    credit: str = "",
    parent: StoredNetwork | None = None,
) -> StoredNetwork:
    arrays = archive.dump_network(network)
    with transaction.atomic():
        return StoredNetwork.objects.create(
            team=team,
            created_by=user,
            name=name,
            warnings=list(network.warnings),
            bus_count=len(network.buses),
            branch_count=len(network.branches),
            credit=credit,
            parent=parent,
            **_save_bytes(arrays, upload),
        )


def _save_measurements(
    user: User,
    network: StoredNetwork,
    measurements: se.MeasurementSet,
    name: str,
    upload: Upload | None = None,
    plan: dict[str, Any] | None = None,
    parent: StoredMeasurementSet | None = None,
    **how_read: Any,
) -> StoredMeasurementSet:
    CaseLimits.current().check_measurements(name, len(measurements))
    arrays = archive.dump_measurements(measurements)
    with transaction.atomic():
        return StoredMeasurementSet.objects.create(
            team_id=network.team_id,
            created_by=user,
            name=name,
            warnings=list(measurements.warnings),
            network=network,
            measurement_count=len(measurements),
            plan=plan,
            parent=parent,
            **how_read,
            **_save_bytes(arrays, upload),
        )


def _save_bytes(arrays: bytes, upload: Upload | None) -> dict[str, Any]:
    fields: dict[str, Any] = {"archive": Blob.objects.create(content=arrays)}
    if upload:
        fields["upload"] = Blob.objects.create(content=upload.content)
        fields["file_name"] = upload.file_name
    return fields
