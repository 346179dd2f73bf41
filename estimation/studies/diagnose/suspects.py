"""A diagnosis's suspects in the user's own ids, units and words, with the correction of each."""

from dataclasses import dataclass, replace
from math import nan

import numpy as np

from estimation.arrays import TEXT, Ints
from estimation.diagnostics.correction_trial import SignOrUnitError
from estimation.diagnostics.diagnosis import Diagnosis, Suspect
from estimation.diagnostics.hypotheses import Cause
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet, types_of
from estimation.measurements.simulation import place_names
from estimation.measurements.units import shown_units
from estimation.network.topology import wrapped
from estimation.studies.report import Column, Table
from estimation.studies.tables.measurements import place_columns
from estimation.studies.tables.parameters import parameter_ids, parameter_kinds, parameter_places

_NO_BUS = -1
_STATUS_WORDS = {0: "out of service", 1: "in service"}


@dataclass(frozen=True)
class Entry:
    """One line of the list. `claim` is a clause on what is wrong, and `remedy` a sentence.

    `bus` and `branch` are positions. A remedy for readings is `readings`, which stand in for the
    file's at `rows`. A row that the study itself added has none.
    """

    kind: str
    id: str
    claim: str
    remedy: str
    cause: Cause | None = None
    error: int = 1
    status: str = "named"
    parameter: str = ""
    bus: int = _NO_BUS
    branch: int = NO_BRANCH
    unit: str = ""
    value: float = nan
    estimate: float = nan
    estimate_std: float = nan
    score: float = nan
    kl_score: float = nan
    objective: float = nan
    rows: Ints | None = None
    readings: MeasurementSet | None = None


class SuspectList:
    """`entries` hold the suspects of every error, largest error first, and then those cleared.

    `file_rows` are the positions, in the whole measurement set, of the snapshot's readings.
    """

    def __init__(
        self,
        diagnosis: Diagnosis,
        mistakes: list[SignOrUnitError],
        shared: SignOrUnitError | None,
        file_rows: Ints,
    ) -> None:
        self._original, self._file_rows = diagnosis.original, file_rows
        self._network = diagnosis.original.model.network
        self._mistakes = {
            int(mistake.rows[0]): mistake for mistake in mistakes if not mistake.is_shared
        }
        entries = [self._of_mistake(shared)] if shared else []
        for error, finding in enumerate(diagnosis.findings, start=len(entries) + 1):
            entries += [self._entry(suspect, error) for suspect in finding.suspects]
        standing = {entry.cause for entry in entries if entry.status != "cleared"}
        self.entries = [entry for entry in entries if entry.status != "cleared"]
        self.entries += [entry for entry in entries if entry.cause not in standing]

    def table(self) -> Table:
        entries = self.entries

        def column(name: str, label: str, style: str = "") -> Column:
            values = np.array([getattr(entry, name) for entry in entries], float if style else TEXT)
            return Column(name, label, values, style=style or ".4g")

        named = np.array([entry.status == "named" for entry in entries], bool)
        return Table(
            "Suspects",
            [
                Column("rank", "Rank", np.arange(1, len(entries) + 1)),
                Column("error", "Error", np.array([entry.error for entry in entries], np.int64)),
                column("id", "Id"),
                column("kind", "Kind"),
                column("status", "Status"),
                Column("identifiable", "Identifiable", named),
                column("score", "Score", ",.1f"),
                column("value", "Given", ",.5g"),
                column("estimate", "Estimate", ",.5g"),
                column("estimate_std", "Estimate std", ".2g"),
                column("unit", "Unit"),
                column("objective", "Objective if corrected", ",.1f"),
                column("kl_score", "Karhunen-Loève score", ",.1f"),
                column("parameter", "Parameter"),
                *self._places(entries),
                replace(column("remedy", "Correction"), name="correction"),
            ],
        )

    def corrections(self) -> Table:
        """The changes that each standing suspect calls for, as `apply_corrections` reads them."""
        ranks, entries, rows, sigmas = [], [], [], []
        for rank, entry in enumerate(self.entries, start=1):
            if entry.status == "cleared":
                continue
            changes = [(entry, 0, nan)] if entry.kind != "measurement" else self._readings(entry)
            for change, row, sigma in changes:
                ranks.append(rank)
                entries.append(change)
                rows.append(row)
                sigmas.append(sigma)
        kinds, ids, parameters, units = (
            np.array([getattr(entry, name) for entry in entries], TEXT)
            for name in ("kind", "id", "parameter", "unit")
        )
        return Table(
            "Corrections",
            [
                Column("suspect", "Suspect", np.array(ranks, np.int64)),
                Column("id", "Id", ids),
                Column("kind", "Kind", kinds),
                Column("parameter", "Parameter", parameters),
                *self._places(entries),
                Column("row", "Measurement", np.ma.masked_equal(np.array(rows, np.int64), 0)),
                Column("value", "New value", np.array([e.estimate for e in entries]), style=",.6g"),
                Column("sigma", "New sigma", np.array(sigmas), style=".3g"),
                Column("unit", "Unit", units),
            ],
        )

    def _readings(self, entry: Entry) -> list[tuple[Entry, int, float]]:
        """Each reading that the entry changes, its number in the whole set, and its sigma."""
        if entry.readings is None or entry.rows is None:
            return []
        new = entry.readings
        units, sizes = shown_units(self._network, new)
        return [
            (
                replace(
                    entry,
                    id=new.ids[at],
                    bus=new.buses[at],
                    branch=new.branches[at],
                    unit=units[at],
                    estimate=new.values[at] / sizes[at],
                ),
                self._file_rows[row] + 1,
                new.sigmas[at] / sizes[at],
            )
            for at, row in enumerate(entry.rows)
        ]

    def _places(self, entries: list[Entry]) -> list[Column]:
        buses = np.array([entry.bus for entry in entries], np.int64)
        branches = np.array([entry.branch for entry in entries], np.int64)
        bus, *others = place_columns(self._network, buses, branches)
        return [replace(bus, values=np.ma.masked_where(buses == _NO_BUS, bus.values)), *others]

    def _of_mistake(self, mistake: SignOrUnitError) -> Entry:
        return Entry(
            "measurement",
            mistake.kind.replace("_", " "),
            mistake.sentence.removesuffix("."),
            mistake.remedy,
            objective=self._original.objective,
            rows=mistake.rows,
            readings=mistake.corrected.take(mistake.rows),
        )

    def _entry(self, suspect: Suspect, error: int) -> Entry:
        describe = {
            "measurement": self._reading,
            "parameter": self._parameter,
            "shift": self._shift,
            "topology": self._status,
        }
        return replace(
            describe[suspect.cause.kind](suspect),
            cause=suspect.cause,
            error=error,
            status=suspect.status,
            score=suspect.score,
            kl_score=suspect.decorrelated_score,
            objective=suspect.objective,
        )

    def _reading(self, suspect: Suspect) -> Entry:
        rows = np.array([suspect.cause.position])
        meter = self._original.model.measurements.take(rows)
        (unit,), (size,) = shown_units(self._network, meter)
        name, value = meter.ids[0], meter.values[0] / size
        estimate, deviation = suspect.estimate / size, suspect.deviation / size
        if types_of(meter).is_angle[0]:
            estimate = wrapped(suspect.estimate) / size
        remedy, new = f"Leave out the reading of {name}.", meter.replace(values=nan)
        if mistake := self._mistakes.get(rows[0]):
            remedy, new = mistake.remedy, mistake.corrected.take(rows)
        added = rows[0] >= len(self._file_rows)
        return Entry(
            "measurement",
            name,
            f"{name} reads {value:,.5g} {unit}, but the other meters make it "
            f"{_with_spread(estimate, deviation)} {unit}",
            "Correct the load in the network file, or meter the bus." if added else remedy,
            bus=meter.buses[0],
            branch=meter.branches[0],
            unit=unit,
            value=value,
            estimate=estimate,
            estimate_std=deviation,
            rows=rows,
            readings=None if added else new,
        )

    def _parameter(self, suspect: Suspect) -> Entry:
        parameter = self._original.parameters.take([suspect.cause.position])
        name, value = (
            parameter_ids(self._network, parameter)[0],
            self._original.value(suspect.cause),
        )
        (bus,), (branch,) = parameter_places(self._network, parameter)
        fitted = _with_spread(suspect.estimate, suspect.deviation)
        return Entry(
            "parameter",
            name,
            f"{name} is {value:.5g} pu in the model, but the meters make it {fitted} pu",
            f"Set {name} to {fitted} pu.",
            parameter=parameter_kinds(parameter)[0],
            bus=bus,
            branch=branch,
            unit="pu",
            value=value,
            estimate=suspect.estimate,
            estimate_std=suspect.deviation,
        )

    def _branch_place(self, branch: int) -> tuple[int, str]:
        """Its from bus, and a name such as "4-5"."""
        bus = self._network.branches.from_bus[[branch]]
        return int(bus[0]), place_names(self._network, bus, np.array([branch]))[0]

    def _shift(self, suspect: Suspect) -> Entry:
        branch = suspect.cause.position
        bus, place = self._branch_place(branch)
        given = self._original.value(suspect.cause)
        value, estimate, deviation = np.degrees(
            [given, wrapped(suspect.estimate), suspect.deviation]
        )
        fitted = _with_spread(estimate, deviation)
        return Entry(
            "parameter",
            f"shift {place}",
            f"The phase shift of branch {place} is {value:.5g} degrees in the model, but the "
            f"meters make it {fitted}",
            f"In the network file, set the phase shift of branch {place} to {fitted} degrees.",
            parameter="shift",
            bus=bus,
            branch=branch,
            unit="deg",
            value=value,
            estimate=estimate,
            estimate_std=deviation,
        )

    def _status(self, suspect: Suspect) -> Entry:
        branch, value = suspect.cause.position, self._original.value(suspect.cause)
        bus, place = self._branch_place(branch)
        name = f"branch {place}"
        given, found = _STATUS_WORDS[int(value)], _STATUS_WORDS[int(suspect.estimate)]
        return Entry(
            "topology",
            name,
            f"The model has {name} {given}, but the meters show it {found}",
            f"Put {name} {found}.",
            bus=bus,
            branch=branch,
            value=value,
            estimate=suspect.estimate,
        )


def _with_spread(value: float, deviation: float) -> str:
    """For example "0.1991 ± 0.0035": both to the second digit of the standard deviation."""
    if not 1e-9 < deviation < np.inf:
        return f"{round(value, 9) + 0:,.5g}"
    decimals = max(0, 1 - int(np.floor(np.log10(deviation))))
    return f"{value:z,.{decimals}f} ± {deviation:,.{decimals}f}"
