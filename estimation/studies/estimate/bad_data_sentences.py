"""Gross errors, and what to do about them, in the user's own ids and units."""

import numpy as np

from estimation.bad_data.suspects import Suspect
from estimation.diagnostics.correction_trial import SignOrUnitError
from estimation.estimators.result import Estimate, details_of, fit_of
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.measurements.screening import estimates_from
from estimation.measurements.units import shown_units
from estimation.network.model import Network
from estimation.wording import counted, listed, named

_MAX_EXPLAINED = 5


class BadDataSentences:
    def __init__(self, network: Network, result: Estimate, mistakes: list[SignOrUnitError]) -> None:
        self._network, self._found = network, details_of(result).bad_data
        self._meters = fit_of(result).measurements
        self._mistakes = {int(mistake.rows[0]): mistake for mistake in mistakes}
        self.removed: list[Suspect] = []
        self.left: list[Suspect] = []
        for suspect in self._found.suspects:
            (self.removed if details_of(result).removed[suspect.row] else self.left).append(suspect)

    def names(self, suspects: list[Suspect]) -> str:
        ids = self._meters.ids
        if len(suspects) == 1 and len(suspects[0].rows) > 1:
            return f"one of {listed(ids[suspects[0].rows], 4)}"
        # In a list of several, a group's own list would run into its neighbours.
        names = [
            ids[s.row] + (f" (or {counted(len(s.rows) - 1, 'other')})" if len(s.rows) > 1 else "")
            for s in suspects
        ]
        return listed(names, 4)

    def what(self, suspect: Suspect) -> str:
        """A clause on one error."""
        meters, row = self._meters, suspect.row
        name = meters.ids[row]
        if len(suspect.rows) > 1:
            return f"{self.names([suspect])} is wrong, and the data cannot say which"
        if meters.sigmas[row] == 0:
            return f"{name} is declared exact, and the meters contradict it"
        if row in self._mistakes:
            return self._mistakes[row].sentence.rstrip(".")
        reading = f"{name} reads {self._amount(row, meters.values[row])}"
        if not np.isnan(expected := estimates_from(meters.values, self._found.residuals)[row]):
            return f"{reading} where the other meters say {self._amount(row, expected)}"
        if self._found.impossible[row]:
            return f"{reading}, which no plausible state gives"
        return f"{reading}, which is {suspect.size:,.1f} standard deviations off"

    def misfit(self) -> str:
        """A clause on the errors that are still in the estimate."""
        if len(self.left) == 1:
            return self.what(self.left[0])
        return f"{counted(len(self.left), 'reading')} contradict the model: {self.names(self.left)}"

    def next_step(self) -> str:
        suspect = (self.left or self.removed)[0]
        where = self._place(suspect)
        if len(suspect.rows) > 1:
            step = f"Check those meters {where}, or add one more there to tell them apart."
        elif self._meters.sigmas[suspect.row] == 0:
            step = f"Check what is connected {where}, or give that row a sigma."
        elif not suspect.removable:
            step = f"Check that meter {where}: it is critical, so it cannot be removed."
        elif suspect.row in self._mistakes:
            step = self._mistakes[suspect.row].remedy
        else:
            step = f"Check {self._meters.ids[suspect.row]} {where}, and the network's data there."
        if spare := [suspect for suspect in self.left if suspect.removable]:
            step += f" Set bad_data to remove for an estimate without {self.names(spare)}."
        return step

    def warnings(self) -> list[str]:
        """A sentence on each of the largest errors, unless the verdict has said it all."""
        if len(self.left) == 1 and not self.removed:
            return []
        sentences = []
        for label, suspects in (("Removed", self.removed), ("Suspect", self.left)):
            sentences += [f"{label}: {self.what(one)}." for one in suspects[:_MAX_EXPLAINED]]
            if rest := suspects[_MAX_EXPLAINED:]:
                sentences.append(f"{label} too: {self.names(rest)}.")
        return sentences

    def _amount(self, row: int, value: float) -> str:
        units, size = shown_units(self._network, self._meters.take([row]))
        shown = value / size[0]
        return f"{shown:{',.0f' if 1e4 <= abs(shown) < 1e12 else ',.4g'}} {units[0]}"

    def _place(self, suspect: Suspect) -> str:
        network, meters = self._network, self._meters
        buses = np.unique(network.buses.id[meters.buses[suspect.rows]])
        place = f"at {named('bus', buses, 4)}"
        if len(suspect.rows) == 1 and (branch := meters.branches[suspect.row]) != NO_BRANCH:
            place += f" in branch {network.branches.id[branch]}"
        return place
