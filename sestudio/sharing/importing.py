"""Storing an exported case. All of it is checked first, so a refusal stores nothing."""

from collections import Counter
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
from django.db import transaction

from estimation import Network
from estimation.formats import archive
from estimation.formats.source import Source
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.measurements.types import Quantity
from estimation.studies.report import Table
from estimation.studies.storage import load_table
from sestudio.cases import reading
from sestudio.cases.limits import CaseLimits
from sestudio.cases.models import Blob, StoredMeasurementSet, StoredNetwork, StoredTagMap
from sestudio.sharing import case_file
from sestudio.sharing.models import Comment
from sestudio.sharing.package import Package, Refusal, require_within
from sestudio.sharing.results import check_result
from sestudio.sharing.transfers import insert_dated
from sestudio.studies.models import ResultTable, Study
from sestudio.teams.models import Team, User


def import_case(user: User, team: Team, file: IO[bytes], file_name: str) -> StoredNetwork:
    """The new copy of the network that was exported. Raises `InputError`."""
    return _Import(Package(file, file_name), user, team).store()


class _Import:
    """Making one checks every member, and keeps the rows to store but none of their bytes."""

    def __init__(self, package: Package, user: User, team: Team) -> None:
        self.package, self.manifest = package, package.manifest
        self.user, self.team = user, team
        self.networks: list[StoredNetwork] = []
        self.sets: list[StoredMeasurementSet] = []
        self.tag_maps: list[StoredTagMap] = []
        self.studies: list[Study] = []
        self.tables: list[tuple[ResultTable, int]] = []
        with package.refusing("the file"):
            self._check_references()
        steps: Sequence[tuple[str, Sequence[Any], Any]] = (
            ("network", self.manifest.networks, self._add_network),
            ("measurement set", self.manifest.measurement_sets, self._add_set),
            ("tag map", self.manifest.tag_maps, self._add_tag_map),
            ("study", self.manifest.studies, self._add_study),
        )
        for noun, records, add in steps:
            for number, record in enumerate(records, 1):
                with package.refusing(f"{noun} {number}"):
                    add(record)

    def _check_references(self) -> None:
        """No member may be used twice, or a small file could fill the database."""
        manifest = self.manifest
        cases = (*manifest.networks, *manifest.measurement_sets)
        members = Counter(table.member for study in manifest.studies for table in study.tables)
        members.update(n for case in cases for n in (case.archive, case.upload) if n is not None)
        members.update(record.member for record in manifest.tag_maps)
        if any(uses > 1 for uses in members.values()):
            raise Refusal("it uses a member twice")
        originals = [record for record in manifest.networks if record.parent is None]
        if len(originals) != 1 or manifest.exported >= len(manifest.networks):
            raise Refusal("it must hold the versions of one network")

    def _case_fields(
        self, record: case_file.CaseRecord, earlier: Sequence[Any], warnings: Sequence[str]
    ) -> dict[str, Any]:
        if record.upload is not None:
            self.package.member(record.upload)  # which checks it against its checksum
        return {
            "team": self.team,
            "created_by": self.user,
            "name": record.name,
            "file_name": record.file_name,
            "parent": None if record.parent is None else earlier[record.parent],
            "warnings": [str(warning) for warning in warnings],
        }

    def _add_network(self, record: case_file.NetworkRecord) -> None:
        network = archive.load_network(self.package.archive(record.archive))
        CaseLimits.current().check_buses(record.name, len(network.buses))
        stored = StoredNetwork(
            bus_count=len(network.buses),
            branch_count=len(network.branches),
            credit=record.credit,
            **self._case_fields(record, self.networks, network.warnings),
        )
        self.networks.append(stored)

    def _add_set(self, record: case_file.SetRecord) -> None:
        network = self.networks[record.network]
        readings = archive.load_measurements(self.package.archive(record.archive))
        CaseLimits.current().check_measurements(record.name, len(readings))
        truth = readings.true_voltage
        ranges = (
            (readings.buses, 0, network.bus_count),
            (readings.branches, NO_BRANCH, network.branch_count),
            (readings.quantities, 0, len(Quantity)),
            (readings.snapshots, 0, max(len(readings.times), 1)),
        )
        # Compiled code indexes by these without looking.
        if any(np.any((values < low) | (values >= end)) for values, low, end in ranges) or (
            truth is not None and truth.shape[-1:] != (network.bus_count,)
        ):
            raise Refusal("its measurements do not fit its network")
        stored = StoredMeasurementSet(
            network=network,
            measurement_count=len(readings),
            plan=record.plan,
            choices=record.choices,
            tag_map_name=record.tag_map_name,
            **self._case_fields(record, self.sets, readings.warnings),
        )
        self.sets.append(stored)

    def _add_tag_map(self, record: case_file.TagMapRecord) -> None:
        file = Source(record.file_name, self.package.member(record.member))
        tag_map = reading.read_tag_map(file, self._network(record.network))
        stored = StoredTagMap(
            network=self.networks[record.network],
            name=record.name,
            file_name=record.file_name,
            tag_count=len(tag_map.tags),
            warnings=tag_map.warnings,
        )
        self.tag_maps.append(stored)

    def _add_study(self, record: case_file.StudyRecord) -> None:
        network = self.networks[record.network]
        readings = None if record.measurement_set is None else self.sets[record.measurement_set]
        if readings and readings.network is not network:
            raise Refusal("its measurements were made for another network")
        result = record.model_dump(include=set(case_file.Result.model_fields))
        study = Study(
            team=self.team,
            created_by=self.user,
            network=network,
            measurement_set=readings,
            **result,
        )
        self.studies.append(study)
        tables = self._tables(record)
        check_result(record, self._network(record.network), tables)
        for entry, table in zip(record.tables, tables.values(), strict=True):
            title = table.title[:200]
            row = ResultTable(study=study, name=entry.name, title=title, row_count=len(table))
            self.tables.append((row, entry.member))

    def _tables(self, record: case_file.StudyRecord) -> dict[str, Table]:
        if len({table.name for table in record.tables}) < len(record.tables):
            raise Refusal("two of its tables have one name")
        tables, before = {}, self.package.unpacked
        for entry in record.tables:
            tables[entry.name] = load_table(self.package.archive(entry.member))
            size = self.package.unpacked - before
            require_within("its result's unpacked size", size, case_file.MAX_RESULT_BYTES)
        return tables

    def _network(self, place: int) -> Network:
        """One that has been checked."""
        return archive.load_network(self.package.member(self.manifest.networks[place].archive))

    @transaction.atomic
    def store(self) -> StoredNetwork:
        records = (*self.manifest.networks, *self.manifest.measurement_sets)
        for stored, record in zip((*self.networks, *self.sets), records, strict=True):
            stored.archive_id = self._store_member(record.archive)
            stored.upload_id = None if record.upload is None else self._store_member(record.upload)
            insert_dated(stored, record.created_at)
        for tag_map, entry in zip(self.tag_maps, self.manifest.tag_maps, strict=True):
            tag_map.content = self.package.member(entry.member)
            insert_dated(tag_map, entry.created_at).content = b""
        for study, about in zip(self.studies, self.manifest.studies, strict=True):
            insert_dated(study, about.created_at)
            for comment in about.comments:
                insert_dated(Comment(study=study, **comment.model_dump()), comment.created_at)
        for table, member in self.tables:
            table.content = self.package.member(member)
            table.save()
            table.content = b""
        return StoredNetwork.objects.get(pk=self.networks[self.manifest.exported].pk)

    def _store_member(self, number: int) -> int:
        return Blob.objects.create(content=self.package.member(number)).pk
