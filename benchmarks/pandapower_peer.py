"""An estimation problem that pandapower and we both read from one pandapower network."""

import numpy as np
import pandapower
import pandapower.networks
import pandas as pd
from pandapower.estimation import estimate

import estimation as se


class PandapowerPeer:
    """pandapower's own copy of a MATPOWER case, with the benchmark's meters in its table."""

    def __init__(self, case: str) -> None:
        self._net = net = getattr(pandapower.networks, case)()
        pandapower.runpp(net, trafo_model="pi")
        net.measurement = _meter_table(net)
        text = pandapower.to_json(net).encode()
        self.network = se.read_network(text, name=f"{case}.json")
        self.measurements = se.read_measurements(text, self.network, name=f"{case}.json")

    def solve(self) -> np.ndarray:
        with pd.option_context("mode.chained_assignment", None):  # it warns about its own code
            estimate(self._net, init="flat", tolerance=1e-8, zero_injection=None)
        buses = self._net.res_bus_est.loc[self.network.buses.id]
        return (buses.vm_pu * np.exp(1j * np.radians(buses.va_degree))).to_numpy()


def _meter_table(net: pandapower.pandapowerNet) -> pd.DataFrame:
    # A bus's result counts its shunts as load, which a meter there does not.
    shunts = net.res_shunt[["p_mw", "q_mvar"]].groupby(net.shunt.bus).sum()
    loads = net.res_bus[["p_mw", "q_mvar"]].sub(shunts, fill_value=0)
    groups = [("v", "bus", None, net.res_bus.vm_pu, 0.004)]
    for kind, unit in (("p", "mw"), ("q", "mvar")):
        groups += [
            (kind, "bus", None, loads[f"{kind}_{unit}"], 0.01 * net.sn_mva),
            (kind, "line", "from", net.res_line[f"{kind}_from_{unit}"], 0.008 * net.sn_mva),
            (kind, "trafo", "hv", net.res_trafo[f"{kind}_hv_{unit}"], 0.008 * net.sn_mva),
        ]
    random = np.random.default_rng(0)
    tables = [
        pd.DataFrame(
            {
                "name": None,
                "measurement_type": kind,
                "element_type": element,
                "element": true.index,
                "value": random.normal(true, sigma),
                "std_dev": sigma,
                "side": side,
            }
        )
        for kind, element, side, true, sigma in groups
    ]
    return pd.concat(tables, ignore_index=True)
