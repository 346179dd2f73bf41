"""The tables and summary numbers of any solved network."""

from collections.abc import Iterable

import numpy as np

from estimation.arrays import Bools, Complexes, Floats
from estimation.network.model import Network
from estimation.network.state import NetworkState
from estimation.studies.meaning import (
    Mark,
    Ranking,
    TableMeaning,
    largest_first,
)
from estimation.studies.report import Column, Scalar, Table

FULL_LOADING = 100
# A voltage that is held at its limit is not beyond it, whatever the last digits say.
_LIMIT_SLACK = 1e-9


def _is_above(voltage: Floats, limit: Floats) -> Bools:
    return voltage > limit + _LIMIT_SLACK


def _is_below(voltage: Floats, limit: Floats) -> Bools:
    return voltage < limit - _LIMIT_SLACK


def _is_overloaded(loading: Floats) -> Bools:
    return loading > FULL_LOADING


def _off_nominal(voltage: Floats) -> Floats:
    return np.abs(voltage - 1)


ABOVE_LIMIT = Mark("vm_pu", "above its limit", _is_above, against=("vm_max_pu",))
BELOW_LIMIT = Mark("vm_pu", "below its limit", _is_below, against=("vm_min_pu",))
EXTREME_VOLTAGES = Ranking("vm_pu", "the most extreme voltages", _off_nominal)
UNCERTAIN_VOLTAGES = largest_first("vm_std_pu", "the least certain voltages")

BUSES = TableMeaning(
    keys=("bus",),
    rankings=(EXTREME_VOLTAGES, UNCERTAIN_VOLTAGES),
    marks=(ABOVE_LIMIT, BELOW_LIMIT),
    not_subtracted=("island",),
)
BRANCHES = TableMeaning(
    keys=("branch",),
    rankings=(
        largest_first("loading_pct", "the most loaded"),
        largest_first("p_from_mw", "the largest flows"),
    ),
    marks=(Mark("loading_pct", "overloaded", _is_overloaded),),
)


def _power_style(powers: Complexes) -> str:
    """Decimals that suit the network, be it of kilowatts or of gigawatts."""
    sizes = np.fmax(abs(powers.real), abs(powers.imag))
    top = sizes[np.isfinite(sizes)].max(initial=0) or 1
    return f",.{int(np.clip(4 - np.floor(np.log10(top)), 2, 8))}f"


def bus_table(network: Network, state: NetworkState, extra: Iterable[Column] = ()) -> Table:
    """`extra` columns come right after the voltages."""
    buses, injection = network.buses, state.injection_mva
    style = _power_style(injection)
    return Table(
        "Buses",
        [
            Column("bus", "Bus", buses.id),
            Column("name", "Name", buses.name),
            Column("vm_pu", "Voltage", state.vm_pu, "pu", ".4f"),
            Column("va_deg", "Angle", state.va_deg, "deg", ".3f"),
            *extra,
            Column("p_mw", "P injection", injection.real, "MW", style),
            Column("q_mvar", "Q injection", injection.imag, "Mvar", style),
            Column("vm_min_pu", "Lower limit", buses.vm_min, "pu", ".2f"),
            Column("vm_max_pu", "Upper limit", buses.vm_max, "pu", ".2f"),
        ],
    )


def branch_columns(network: Network) -> list[Column]:
    """The columns that name each branch."""
    branches, ids = network.branches, network.buses.id
    return [
        Column("branch", "Branch", branches.id),
        Column("from_bus", "From", ids[branches.from_bus]),
        Column("to_bus", "To", ids[branches.to_bus]),
    ]


def branch_table(network: Network, state: NetworkState) -> Table:
    at_from, at_to, loss = state.flow_from_mva, state.flow_to_mva, state.loss_mva
    rating = network.branches.rating * network.base_mva
    loading = 100 * np.maximum(abs(at_from), abs(at_to)) / rating
    style = _power_style(at_from)
    return Table(
        "Branches",
        [
            *branch_columns(network),
            Column("p_from_mw", "P from", at_from.real, "MW", style),
            Column("q_from_mvar", "Q from", at_from.imag, "Mvar", style),
            Column("p_to_mw", "P to", at_to.real, "MW", style),
            Column("q_to_mvar", "Q to", at_to.imag, "Mvar", style),
            Column("p_loss_mw", "P loss", loss.real, "MW", _power_style(loss)),
            Column("q_loss_mvar", "Q loss", loss.imag, "Mvar", _power_style(loss)),
            Column("loading_pct", "Loading", loading, "%", ".1f"),
        ],
    )


def state_summary(state: NetworkState) -> dict[str, Scalar]:
    return {
        "losses_mw": state.losses_mw,
        "lowest_vm_pu": np.fmin.reduce(state.vm_pu),
        "highest_vm_pu": np.fmax.reduce(state.vm_pu),
    }
