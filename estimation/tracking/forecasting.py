"""Forecasting-aided estimation: the filter run through a series, with a test of each innovation.

A bad reading is at odds with the other readings of its time. A real change is at odds only with
the forecast. One reading that no other can check may be either, so it waits for the next.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import chdtri

from estimation.arrays import Floats
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.network.model import Network
from estimation.solver.covariance import FALSE_ALARM_RATE
from estimation.solver.initial_state import InitialState
from estimation.solver.plausibility import Plausibility
from estimation.tracking.kalman import Filter, Forecast, Update
from estimation.tracking.memory import Information
from estimation.tracking.series import Series
from estimation.tracking.slots import Slots
from estimation.tracking.snapshots import Snapshots
from estimation.tracking.track import (
    BAD_DATA,
    RESTART,
    SUDDEN_CHANGE,
    SUSPECT,
    UNCONFIRMED,
    Event,
    Track,
)

# An angle (radians) or a magnitude (per unit) with a larger standard deviation is unknown.
VAGUEST = 0.05
# After a gap that leaves less than this of every meter's information, nothing is forecast.
_FORGOTTEN = 1e-6
_MAX_TIES, _MAX_NAMED = 10, 3


def change_limit(freedom: Floats, snapshots: int) -> Floats:
    """The misfit to the forecast that one steady series in a hundred exceeds somewhere."""
    return chdtri(np.where(freedom > 0, freedom, np.nan), FALSE_ALARM_RATE / snapshots)


class ForecastingEstimator:
    """A meter's information falls by a factor of e in `memory` of its own periods.

    The track's objective is what the forecast adds to the objective of the readings alone.
    """

    def __init__(self, network: Network, series: Series, alone: Snapshots, memory: float) -> None:
        self._series, self._alone, self._memory = series, alone, memory
        self._slots = Slots(network, series, series.present & ~alone.removed)
        self._model = model = self._slots.model
        self._filter, self._plausibility = Filter(model), Plausibility(model)
        self._track = Track.empty(len(series), len(network.buses))
        self._track.events += [event for event in alone.track.events if event.kind == BAD_DATA]
        self._readings = self._slots.first_readings
        self._root_weights = np.zeros(self._readings.shape)
        self._number = 0
        self._waiting: dict[int, int] = {}  # by slot, the event of its unconfirmed reading
        self._changed = False

    def run(self, tick: Callable[[int], None]) -> Track:
        if not self._model.is_observable:
            return self._track
        predicted, series = self._fresh(), self._series
        for number, step in enumerate(np.diff(series.elapsed, prepend=0) / series.usual_step):
            tick(number)
            self._number = number
            self._readings, self._root_weights = self._slots.read(number, self._readings)
            keep = np.exp(-step / (self._memory * self._slots.period))
            forgotten = keep[self._model.used].max() < _FORGOTTEN
            predicted = self._advance(self._restart() if forgotten else predicted.later(step, keep))
        self._track.warnings += self._slots.warnings()
        return self._track

    def _fresh(self) -> Forecast:
        level = InitialState(self._model)(self._readings)
        weight = self._slots.remembered(self._model.root_weights)
        return Forecast(level, 0 * level, Information.at_first(weight, self._slots.period))

    def _restart(self) -> Forecast:
        self._track.events.append(Event(self._number, RESTART, np.empty(0, np.int64)))
        return self._fresh()

    def _advance(self, forecast: Forecast) -> Forecast:
        update = self._without_ties(forecast)
        if update:
            forecast, update = self._explain(forecast, update)
        if not self._is_sound(update):
            fresh = self._fresh()
            if not self._is_sound(update := self._correct(fresh)):
                self._track.status[self._number] = "diverged"
                return forecast
            forecast = self._restart()
        assert update
        self._record(update)
        information = forecast.information.with_reading(self._slots.remembered(self._root_weights))
        # A trend that no meter has confirmed for long would carry its node ever further off.
        return Forecast(update.level, update.trend * (update.variance < VAGUEST**2), information)

    def _is_sound(self, update: Update | None) -> bool:
        if update is None:
            return False
        known = np.where(update.variance < VAGUEST**2, update.level, np.nan)
        return not self._plausibility.objections(known)

    def _correct(self, forecast: Forecast) -> Update | None:
        return self._filter.correct(forecast, self._readings, self._root_weights)

    def _without_ties(self, forecast: Forecast) -> Update | None:
        """Of readings that are at odds with each other, leave out those the forecast is against."""
        suspect = self._slots.largest(self._alone.suspect[self._number]) > 0
        update = self._correct(forecast)
        for _ in range(_MAX_TIES):
            sizes = abs(update.normalized) * suspect if update else np.zeros(1)
            if sizes.max() <= self._series.threshold:
                break
            # Where the forecast cannot choose either, all the likeliest go.
            slots = np.flatnonzero(sizes**2 > sizes.max() ** 2 - 4)
            self._root_weights.flat[slots] = 0
            meters = self._slots.meters(slots)
            kind = BAD_DATA if len(meters) == 1 else SUSPECT
            self._track.events.append(Event(self._number, kind, meters, sizes.max()))
            update = self._correct(forecast)
        return update

    def _explain(self, forecast: Forecast, update: Update) -> tuple[Forecast, Update | None]:
        """The forecast as far as it can still be trusted, and the update from it."""
        track, number = self._track, self._number
        track.objective[number], track.freedom[number] = self._misfit(update)
        innovations, unexpected = self._innovations(update), self._is_unexpected(update)
        confirmed = self._settle_waiting(innovations if unexpected else 0 * innovations)
        changed_before, self._changed = self._changed, False
        if not unexpected:
            return forecast, update
        worst = np.argsort(-innovations, axis=None)[:_MAX_NAMED]
        size = float(innovations.max())
        if not confirmed and (without := self._hold_back(forecast, int(worst[0]), size)):
            return forecast, without
        self._changed = True
        track.events.append(Event(number, SUDDEN_CHANGE, self._slots.meters(worst), size))
        # Each level may have jumped as far as the worst did. Twice running, so may each trend.
        trust, known = 1 / max(size**2, 10), forecast.information
        known = known.later(0, trust) if changed_before else known.after_jump(trust)
        forecast = forecast._replace(information=known)
        return forecast, self._correct(forecast)

    def _hold_back(self, forecast: Forecast, slot: int, size: float) -> Update | None:
        """The update without one reading, if that one is all that is unexpected."""
        if size <= self._series.threshold:
            return None
        root_weights, self._root_weights.flat[slot] = self._root_weights.flat[slot], 0
        without = self._correct(forecast)
        if without is None or self._is_unexpected(without):
            self._root_weights.flat[slot] = root_weights
            return None
        self._waiting[slot] = len(self._track.events)
        self._track.events.append(
            Event(self._number, UNCONFIRMED, self._slots.meters([slot]), size)
        )
        return without

    def _settle_waiting(self, innovations: Floats) -> bool:
        """Whether a reading that was held back is repeated. One that is not was bad."""
        confirmed, events = False, self._track.events
        for slot in [slot for slot in self._waiting if self._root_weights.flat[slot]]:
            event = self._waiting.pop(slot)
            if innovations.flat[slot] > events[event].size / 3:
                confirmed = True
            else:
                events[event] = events[event]._replace(kind=BAD_DATA)
        return confirmed

    def _misfit(self, update: Update) -> tuple[float, int]:
        alone, number = self._alone, self._number
        freedom = np.count_nonzero(self._root_weights) - alone.track.freedom[number]
        added = max(update.objective - alone.undisputed[number], 0)
        return added / alone.variance_factor, max(int(freedom), 0)

    def _innovations(self, update: Update) -> Floats:
        """By slot: how much further a reading is from the forecast than from the other readings."""
        alone = self._slots.largest(self._alone.normalized[self._number])
        return np.sqrt(np.maximum(update.normalized**2 - alone**2, 0) / self._alone.variance_factor)

    def _is_unexpected(self, update: Update) -> bool:
        misfit, freedom = self._misfit(update)
        overall = misfit > change_limit(np.array(freedom), len(self._series))
        return bool(overall or self._innovations(update).max() > self._series.threshold)

    def _record(self, update: Update) -> None:
        track, number, model = self._track, self._number, self._model
        known = model.observability.known & (update.variance < VAGUEST**2)
        known &= known[:, [MAGNITUDE]]  # no angle, not even the reference's, without a magnitude
        nodes = model.topology.node_of_bus
        track.state[number] = np.where(known, update.level, np.nan)[nodes]
        track.std[number] = np.sqrt(np.where(known, update.variance, np.nan))[nodes]
        # With its PMUs silent an island's angles float. The snapshot's own hang on the reference.
        topology, alone = model.topology, self._alone.track
        anchored_alone = np.isfinite(alone.state[number, topology.reference_bus, ANGLE])
        floating = (anchored_alone & ~known[topology.reference_node, ANGLE])[topology.island_of_bus]
        track.state[number, floating, ANGLE] = alone.state[number, floating, ANGLE]
        track.std[number, floating, ANGLE] = alone.std[number, floating, ANGLE]
        if (known := np.isfinite(track.state[number])).any():
            whole = "converged" if self._root_weights.any() else "forecast"
            track.status[number] = whole if known.all() else "partial"
