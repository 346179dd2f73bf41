"""Writing a case with its studies as one file, a member at a time."""

import json
import tempfile
from typing import IO, Any
from uuid import UUID
from zipfile import ZIP_DEFLATED, ZipFile

from django.db.models import QuerySet
from django.http import FileResponse
from django.utils.text import slugify

from estimation import InputError, Problem
from sestudio.cases.history import with_later_versions
from sestudio.cases.models import Blob, StoredMeasurementSet, StoredNetwork, StoredTagMap
from sestudio.sharing import case_file
from sestudio.sharing.contents import Contents
from sestudio.sharing.package import Package
from sestudio.studies.models import Study


def case_download(network: StoredNetwork) -> FileResponse:
    name = f"{slugify(network.name, allow_unicode=True) or 'case'}.sestudio"
    return FileResponse(export_case(network), as_attachment=True, filename=name)


def export_case(network: StoredNetwork) -> IO[bytes]:
    """A temporary file. Raises `InputError` rather than give one that is too large to import."""
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the caller closes it)
    try:
        with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as package:
            _Writer(package, network).write()
        Package(file, network.name)
    except BaseException:
        file.close()
        raise
    file.seek(0)
    return file


def _parents_first(cases: QuerySet[Any]) -> list[Any]:
    """Dates will not do: they may come from the clocks of several machines."""
    rows = {row.pk: row for row in cases.order_by("created_at")}
    originals = [pk for pk, row in rows.items() if row.parent_id is None]
    return [rows[pk] for pk in with_later_versions(cases.model, originals) if pk in rows]


class _Writer:
    def __init__(self, package: ZipFile, network: StoredNetwork) -> None:
        self.package, self.network = package, network
        self.places: dict[UUID | None, int] = {}

    def write(self) -> None:
        case = Contents.of_case(self.network).portable()
        # Studies are read first, so that none refers to a set that was added meanwhile.
        studies = list(case.studies.order_by("created_at"))
        sets, networks = _parents_first(case.measurement_sets), _parents_first(case.networks)
        for rows in (networks, sets):
            self.places |= {row.pk: place for place, row in enumerate(rows)}
        manifest = {
            "format": case_file.FORMAT,
            "version": case_file.VERSION,
            "exported": self.places[self.network.pk],
            "networks": [self._case(row) | {"credit": row.credit} for row in networks],
            "measurement_sets": [
                self._case(row)
                | {"network": self.places[row.network_id], "plan": row.plan}
                | {"choices": row.choices, "tag_map_name": row.tag_map_name}
                for row in sets
            ],
            "studies": [self._study(study) for study in studies],
            "tag_maps": [
                self._tag_map(row) for row in StoredTagMap.objects.filter(network__in=networks)
            ],
        }
        self.package.writestr(case_file.MANIFEST, json.dumps(manifest, default=str))

    def _case(self, stored: StoredNetwork | StoredMeasurementSet) -> dict[str, Any]:
        return {
            "name": stored.name,
            "created_at": stored.created_at,
            "parent": self.places.get(stored.parent_id),
            "archive": self._add(Blob.read(stored.archive_id)),
            "upload": stored.upload_id and self._add(Blob.read(stored.upload_id)),
            "file_name": stored.file_name,
        }

    def _tag_map(self, stored: StoredTagMap) -> dict[str, Any]:
        return {name: getattr(stored, name) for name in ("name", "created_at", "file_name")} | {
            "network": self.places[stored.network_id],
            "member": self._add(bytes(stored.content)),
        }

    def _study(self, study: Study) -> dict[str, Any]:
        return {name: getattr(study, name) for name in case_file.Result.model_fields} | {
            "created_at": study.created_at,
            "network": self.places[study.network_id],
            "measurement_set": self.places.get(study.measurement_set_id),
            "tables": [
                {"name": table.name, "member": self._add(bytes(table.content))}
                for table in study.tables.defer(None)
            ],
            "comments": list(study.comments.values(*case_file.CommentRecord.model_fields)),
        }

    def _add(self, content: bytes) -> int:
        assert self.package.fp
        if self.package.fp.tell() > case_file.MAX_FILE_BYTES:
            cause = "the case is too large for one file; delete some of its studies"
            raise InputError(Problem(self.network.name, cause))
        number = len(self.package.filelist)
        self.package.writestr(str(number), content)
        return number
