"""The format of an exported case.

It is a zip file of `manifest.json` and of members named by their number. A member is an uploaded
file, or an archive of `estimation.formats.archive`, so that reading one never runs code. The
manifest's records refer to members by number, and to each other by their place in its lists.
A field that is added later needs a default, so that earlier files still open.
"""

import json
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    Field,
    NonNegativeInt,
    model_validator,
)

from estimation import Problem
from estimation.formats.measurements.reading_choices import ReadingChoices
from estimation.studies.report import Scalar
from sestudio.cases.models import NAME_LENGTH
from sestudio.sharing.models import COMMENT_LENGTH

FORMAT = "sestudio case"
VERSION = 1
MANIFEST = "manifest.json"

MAX_FILE_BYTES = 1000 * 10**6
MAX_UNPACKED_BYTES = 4000 * 10**6
MAX_RESULT_BYTES = 1000 * 10**6
MAX_MEMBER_BYTES = 250 * 10**6
MAX_MANIFEST_BYTES = 8 * 10**6
MAX_MEMBERS = 50_000
MAX_ROWS = 5 * 10**6


def _plausible(moment: datetime) -> datetime:
    if not 2000 <= moment.year < 3000:
        raise ValueError("the date is out of range")
    return moment.astimezone(UTC)


def _storable(value: Any) -> Any:
    json.dumps(value, allow_nan=False)
    return value


Moment = Annotated[AwareDatetime, AfterValidator(_plausible)]
Values = Annotated[dict[str, Any], AfterValidator(_storable)]
FileName = Annotated[str, Field(max_length=255, pattern=r"^[^\x00-\x1f/\\]*$")]
# Reporting each of a million bad items would take more memory than the items do.
_FIRST_FAULT = Field(fail_fast=True)


class Heading(BaseModel):
    """What every version of the manifest has."""

    format: Literal["sestudio case"]
    version: int


class CaseRecord(BaseModel):
    name: str = Field(min_length=1, max_length=NAME_LENGTH)
    created_at: Moment
    parent: NonNegativeInt | None
    archive: NonNegativeInt
    upload: NonNegativeInt | None
    file_name: FileName


class NetworkRecord(CaseRecord):
    credit: str


class SetRecord(CaseRecord):
    network: NonNegativeInt
    plan: Values | None
    choices: Annotated[Values, AfterValidator(lambda made: ReadingChoices.parse(made).made())]
    tag_map_name: str = Field(max_length=NAME_LENGTH)


class TagMapRecord(BaseModel):
    name: str = Field(min_length=1, max_length=NAME_LENGTH)
    created_at: Moment
    file_name: FileName
    network: NonNegativeInt
    member: NonNegativeInt


class TableRecord(BaseModel):
    name: str = Field(pattern=r"^[a-zA-Z0-9_-]{1,100}$")
    member: NonNegativeInt


class CommentRecord(BaseModel):
    author_name: str = Field(max_length=150)
    text: str = Field(max_length=COMMENT_LENGTH)
    created_at: Moment


class Result(BaseModel):
    """The fields of a study that are stored as they come."""

    name: str = Field(max_length=NAME_LENGTH)
    kind: str = Field(pattern=r"^[a-z][a-z0-9-]{0,39}$")
    gallery: str = Field(max_length=40)
    status: Literal["succeeded", "failed", "cancelled"]
    options: Values
    engine_version: str = Field(max_length=40)
    progress: float = Field(ge=0, le=1)
    started_at: Moment | None
    finished_at: Moment | None
    summary: Annotated[dict[str, Scalar], AfterValidator(_storable)]
    warnings: Annotated[list[str], _FIRST_FAULT]
    error: str
    problems: Annotated[list[Problem], _FIRST_FAULT]

    @model_validator(mode="after")
    def _has_an_outcome(self) -> Self:
        outcome = self.summary.get("outcome")
        if self.status == "succeeded" and outcome not in ("good", "doubtful", "none"):
            raise ValueError("its summary has no outcome")
        if self.status == "succeeded" and not isinstance(self.summary.get("verdict"), str):
            raise ValueError("its summary has no verdict")
        return self


class StudyRecord(Result):
    created_at: Moment
    network: NonNegativeInt
    measurement_set: NonNegativeInt | None
    tables: Annotated[list[TableRecord], _FIRST_FAULT]
    comments: Annotated[list[CommentRecord], _FIRST_FAULT]


class Manifest(Heading):
    """`exported` is the place of the network that the export was asked for."""

    exported: NonNegativeInt
    networks: Annotated[list[NetworkRecord], _FIRST_FAULT]
    measurement_sets: Annotated[list[SetRecord], _FIRST_FAULT]
    studies: Annotated[list[StudyRecord], _FIRST_FAULT]
    tag_maps: Annotated[list[TagMapRecord], _FIRST_FAULT]
