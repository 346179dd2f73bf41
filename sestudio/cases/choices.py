"""How an uploaded measurement file is to be read."""

from dataclasses import dataclass, field
from typing import Self

import estimation as se
from estimation.formats.measurements.preview import Preview
from estimation.formats.measurements.reading_choices import ReadingChoices
from estimation.formats.source import Source
from sestudio.cases import reading, tag_maps
from sestudio.cases.models import StoredMeasurementSet, StoredTagMap


@dataclass(frozen=True)
class Reading:
    choices: ReadingChoices = field(default_factory=ReadingChoices)
    tag_map: StoredTagMap | None = None

    @classmethod
    def like(cls, earlier: StoredMeasurementSet) -> Self:
        """As an earlier set was read."""
        name = earlier.tag_map_name
        tag_map = tag_maps.usable_with(earlier.network).filter(name=name).first()
        if name and not tag_map:
            cause = f"it was read through the tag map {name!r}, which has been deleted"
            raise se.InputError(se.Problem(earlier.name, cause))
        return cls(ReadingChoices.parse(earlier.choices), tag_map)

    def read(self, file: Source, network: se.Network) -> se.MeasurementSet:
        choices = self.choices.made()
        return reading.read_measurements(file.name, file.data, network, self._map(), **choices)

    def preview(self, file: Source, network: se.Network) -> Preview:
        return reading.preview(file, network, self.choices, self._map())

    def _map(self) -> Source | None:
        return self.tag_map.source() if self.tag_map else None
