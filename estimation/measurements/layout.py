"""Measurements arranged in the pairs that the kernels evaluate."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from estimation.arrays import Floats, Ints
from estimation.compiled import kernel
from estimation.linalg.sparse_rows import take_rows
from estimation.measurements.functions import PHASOR, POLAR, VOLTAGE, Pairs
from estimation.measurements.measurement_set import MeasurementSet, types_of
from estimation.measurements.screening import Ignored
from estimation.measurements.switch_sums import SwitchSums, sum_over_switches
from estimation.measurements.types import FUNCTION_COUNT, Types
from estimation.network.topology import Topology

NO_SLOT = -1


class Layout:
    """Gives each usable measurement a *slot*: 2 * its pair + its channel.

    Meters of the same quantity at the same site get pairs of their own. The meters of a switch sum
    share one slot. `sigma` is by slot, (pairs, 2), and infinite where a slot is empty. `ignored`
    is updated with the meters that no switch sum can take.
    """

    def __init__(
        self, topology: Topology, measurements: MeasurementSet, site: Ints, ignored: Ints
    ) -> None:
        self.sums = sums = sum_over_switches(topology, measurements, site, ignored)
        self._topology = topology
        direct = ignored == Ignored.NO
        site_count = len(topology.site_bus)
        own_node = np.concatenate(
            [topology.node_of_bus[topology.site_bus], np.arange(topology.node_count)]
        )
        # After the network's sites come one for each node's voltage, then those of the sums.
        site = np.where(types_of(measurements).is_voltage, site_count + own_node[site], site)
        if sums is not None:
            direct[sums.meter] = False
        self._direct = np.flatnonzero(direct)
        site, quantity = site[direct], measurements.quantities[direct]
        sigma = measurements.sigmas[direct]
        if sums is not None:
            self._sum_sites, sum_site = _sum_sites(sums, site_count)
            site = np.concatenate([site, len(own_node) + sum_site])
            sum_node = np.empty(self._sum_sites.shape[0], np.int64)
            sum_node[sum_site] = topology.node_of_bus[sums.bus]
            own_node = np.concatenate([own_node, sum_node])
            quantity = np.concatenate([quantity, sums.quantity])
            sigma = np.concatenate([sigma, np.sqrt(sums.variance)])

        types = Types(quantity)
        function, channel = types.function, types.channel
        key = (own_node[site] * len(own_node) + site) * FUNCTION_COUNT + function
        pair, first = _pair_up(key, channel, sigma)
        self._slots = 2 * pair + channel
        self.slot = np.full(len(measurements), NO_SLOT)
        self.slot[direct] = self._slots[: len(self._direct)]
        if sums is not None:
            self.slot[sums.meter] = self._sum_slots[sums.meter_sum]
        self.sigma = np.full((len(first), 2), np.inf)
        self.sigma.reshape(-1)[self._slots] = sigma
        self._source = np.full(self.sigma.size, -1, np.int32)
        self._source[self._slots[: len(self._direct)]] = self._direct

        self.site = site[first]
        kind = function[first].astype(np.uint8)
        kind[(kind == POLAR) & np.isfinite(self.sigma[:, 0] + self.sigma[:, 1])] = PHASOR
        rows = self.rows(topology.site_admittance)
        self.pairs = Pairs(
            kind=kind,
            own_node=own_node[self.site].astype(np.uint32),
            magnitude_sigma=np.maximum(self.sigma[:, 0], 1e-9),
            start=rows.indptr.astype(np.uint32),
            node=rows.indices.astype(np.uint32),
            admittance=rows.data,
        )
        self.term_pair = np.repeat(np.arange(len(kind)), np.diff(rows.indptr))
        self.is_voltage = kind == VOLTAGE

    def rows(self, site_admittance: sparse.csr_array) -> sparse.csr_array:
        """Each pair's row of a `Topology.site_matrix`. Values do not alter the pattern."""
        blocks = [site_admittance, sparse.eye_array(self._topology.node_count, format="csr")]
        if self.sums is not None:
            weights = self._sum_sites.tocoo()
            parts = site_admittance[weights.col].tocoo()
            entries = (parts.data * weights.data[parts.row], (weights.row[parts.row], parts.col))
            blocks.append(sparse.csr_array(entries, (weights.shape[0], site_admittance.shape[1])))
        return take_rows(blocks, self.site)

    def weighted(self, jacobian: NDArray[Any], factors: NDArray[Any]) -> NDArray[Any]:
        """A Jacobian with each row multiplied by its slot's entry of `factors`."""
        return jacobian * np.repeat(factors, 2, axis=1)[self.term_pair]

    def site_weights(self) -> sparse.csr_array:
        """(pairs, sites): how much of the current at each site a pair reads."""
        count = len(self._topology.site_bus)
        blocks = [sparse.eye_array(count + self._topology.node_count, count, format="csr")]
        if self.sums is not None:
            blocks.append(self._sum_sites)
        return take_rows(blocks, self.site)

    def readings_by_slot(self, values: Floats) -> Floats:
        """Readings by slot, 0 where a slot is empty."""
        readings = _gather(np.ascontiguousarray(values, float), self._source)
        if self.sums is not None:
            readings.put(self._sum_slots, self.sums.totals(values))
        return readings

    def sources(self, snapshots: Floats) -> tuple[Floats, NDArray[np.int32]]:
        """Rows of readings with their switch sums appended, and the column of each filled slot."""
        if self.sums is None:
            return np.require(snapshots, requirements=["C", "W"]), self._source
        source = self._source.copy()
        source[self._sum_slots] = snapshots.shape[1] + np.arange(len(self.sums))
        return np.hstack([snapshots, [self.sums.totals(values) for values in snapshots]]), source

    def meter_residuals(self, values: Floats, residual: Floats) -> Floats:
        """Residuals by measurement, from residuals by slot."""
        result = self._by_meter(residual)
        if self.sums is not None:
            sums = residual.reshape(-1)[self._sum_slots]
            result[self.sums.meter] = self.sums.meter_residuals(values, sums)
        return result

    def meter_variances(self, sigmas: Floats, variance: Floats) -> Floats:
        """The residuals' variances by measurement, from those by slot."""
        result = self._by_meter(variance)
        if self.sums is not None:
            sums = variance.reshape(-1)[self._sum_slots]
            result[self.sums.meter] = self.sums.meter_variances(sigmas, sums)
        return result

    def _by_meter(self, by_slot: Floats) -> Floats:
        return np.append(by_slot, np.nan)[self.slot]

    @property
    def _sum_slots(self) -> Ints:
        return self._slots[len(self._direct) :]


@kernel
def _gather(values: Floats, source: NDArray[np.int32]) -> Floats:
    readings = np.empty(len(source))
    for slot in range(len(source)):
        reading = values[np.uint32(max(source[slot], 0))]
        readings[slot] = reading if source[slot] >= 0 else 0.0
    return readings.reshape(-1, 2)


def _pair_up(key: Ints, channel: Ints, sigma: Floats) -> tuple[Ints, Ints]:
    """The pair of each measurement, and a measurement of each pair.

    Under one key the best meters of the two channels pair up, then the second best, and so on.
    """
    code = 2 * key + channel
    order = np.argsort(code, kind="stable")
    repeats = np.diff(code[order], prepend=-1) == 0
    if repeats.any():
        order = np.lexsort((sigma, code))
        position = np.arange(len(order))
        occurrence = np.empty_like(order)
        occurrence[order] = position - np.maximum.accumulate(np.where(repeats, 0, position))
        order = np.lexsort((occurrence, key))
        starts = np.diff(occurrence[order], prepend=-1) != 0
        starts |= np.diff(key[order], prepend=-1) != 0
    else:
        starts = np.diff(key[order], prepend=-1) != 0
    pair = np.empty_like(order)
    pair[order] = np.cumsum(starts) - 1
    return pair, order[starts]


def _sum_sites(sums: SwitchSums, site_count: int) -> tuple[sparse.csr_array, Ints]:
    """The distinct combinations of sites that the sums read, and the one that each sum reads."""
    entries = (sums.sign * sums.share, (sums.meter_sum, sums.site))
    combinations = sparse.csr_array(entries, (len(sums), site_count))
    # A place's shares add up to 1, but for rounding that would keep P and Q from pairing.
    combinations.data = combinations.data.round(12)
    bounds = map(slice, combinations.indptr[:-1], combinations.indptr[1:])
    seen: dict[bytes, int] = {}
    keys = (combinations.indices[at].tobytes() + combinations.data[at].tobytes() for at in bounds)
    site = np.array([seen.setdefault(key, len(seen)) for key in keys])
    return combinations[np.unique(site, return_index=True)[1]], site
