"""Small networks in other programs' formats, with one of everything that is read."""


def pgm_grid():
    def branch(number, first, second, **values):
        ends = {"from_node": first, "to_node": second, "from_status": 1, "to_status": 1}
        return {"id": number, **ends, **values}

    def power(number, node, kind, p, q):
        return {
            "id": number,
            "node": node,
            "status": 1,
            "type": kind,
            "p_specified": p,
            "q_specified": q,
        }

    tap = {"tap_side": 0, "tap_pos": 3, "tap_min": -5, "tap_max": 5, "tap_nom": 1, "tap_size": 300}
    losses = {"i0": 0.01, "p0": 2e4}
    two = {"u1": 112e3, "u2": 20.5e3, "sn": 3e7, "uk": 0.12, "pk": 1e5, "uk_min": 0.11}
    two |= {"uk_max": 0.14, "pk_max": 1.2e5, "winding_from": 2, "winding_to": 1, "clock": 5}
    three = {"id": 30, "node_1": 2, "node_2": 4, "node_3": 5, "u1": 115e3, "u2": 21e3, "u3": 10.4e3}
    three |= {"status_1": 1, "status_2": 1, "status_3": 1, "sn_1": 4e7, "sn_2": 3e7, "sn_3": 1e7}
    three |= {"uk_12": 0.13, "uk_13": 0.07, "uk_23": 0.05, "uk_12_max": 0.15, "uk_13_min": 0.06}
    three |= {"pk_12": 1e5, "pk_13": 3e4, "pk_23": 2e4, "clock_12": 5, "clock_13": 11}
    three |= {"winding_1": 1, "winding_2": 2, "winding_3": 2}
    cable = {"r1": 0.9, "x1": 1.3, "c1": 2e-6, "tan1": 0.02, "i_n": 400}
    volts = (110e3, 110e3, 20e3, 20e3, 10e3, 20e3)
    return {
        "node": [{"id": number, "u_rated": rated} for number, rated in enumerate(volts, 1)],
        "line": [branch(11, 1, 2, **cable), branch(12, 3, 4, **cable)],
        "link": [branch(13, 4, 6)],
        "generic_branch": [branch(14, 2, 3, r1=0.2, x1=4, g1=1e-5, b1=-1e-4, k=0.98, theta=2.6)],
        "transformer": [branch(20, 2, 3, **two, **losses, **tap)],
        "three_winding_transformer": [three | losses | tap | {"tap_side": 1}],
        "source": [
            {"id": 60, "node": 1, "status": 1, "u_ref": 1.02, "u_ref_angle": 0.2, "sk": 2e9},
            {"id": 61, "node": 1, "status": 1, "u_ref": 1.03, "u_ref_angle": 0.21, "rx_ratio": 0.3},
        ],
        "sym_load": [
            power(41, 3, 0, 4e6, 1e6),
            power(42, 3, 1, 3e6, 1e6),
            power(43, 4, 2, 5e6, 2e6),
        ],
        "asym_load": [power(44, 5, 0, [1e6] * 3, [2e5] * 3)],
        "sym_gen": [power(45, 3, 1, 2e6, -1e5), power(46, 6, 0, 5e5, 1e5)],
        "shunt": [{"id": 50, "node": 5, "status": 1, "g1": 1e-4, "b1": 8e-3}],
    }


RAW = """\
0, 50.0, 33, 0, 0, 50.0 / a comment
A title, with 'one quote
 0 / and a second title
 1,'NORTH, A/B', 220.0, 3, 1, 1, 1, 1.0, 0.0, 1.1, 0.9
 2,'O'NEIL', 220.0, 1, 1, 1, 1, 1.0, 0.0
 7,'SOUTH', 110.0, 1, 2
 9,'WORKS', 20.0, 2
0 / END OF BUS DATA, BEGIN LOAD DATA
 7,'1', 1, 1, 1, 20.0, 5.0, 4.0, 2.0, 6.0, -3.0
 7,'2', 0, 1, 1, 99.0, 99.0
0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA
 7,'1', 1, 1.0, 5.0
0 / END OF FIXED SHUNT DATA, BEGIN GENERATOR DATA
 1,'1', 0.0, 0.0, 99.0, -99.0, 1.02
 9,'1', 10.0, 0.0, 99.0, -99.0, 1.01, 0, 100.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1
0 / END OF GENERATOR DATA, BEGIN BRANCH DATA
 1, -2,'A', 0.01, 0.1, 0.04, 75.0, 0.0, 0.0, 0.001, -0.02, 0.0, 0.03, 1
 1, 2,'B', 0.01, 0.1,,,,,,,,, 0
0 / END OF BRANCH DATA, BEGIN TRANSFORMER DATA
 2, 7, 0,'T1', 1, 1, 1, 0.001, -0.004, 2,'', 1
 0.003, 0.04, 100.0
 1.05, 231.0, 3.0, 100.0, 0.0, 0.0, 0, 0, 1.1, 0.9, 1.1, 0.9, 33, 0
 1.1, 121.0
 2, 7, 9,'T2', 1, 1, 1, 0.0, 0.0, 2,'', 1
 0.002, 0.05, 100.0, 0.003, 0.06, 40.0, 0.004, 0.09, 25.0, 1.0, 0.0
 1.0, 0.0, 0.0
 0.98, 0.0, 0.0
 1.02, 0.0, -30.0
0 / END OF TRANSFORMER DATA, BEGIN AREA DATA
0 / END OF AREA DATA, BEGIN TWO-TERMINAL DC DATA
0 / END OF TWO-TERMINAL DC DATA, BEGIN VSC DC LINE DATA
0 / END OF VSC DC LINE DATA, BEGIN IMPEDANCE CORRECTION DATA
 1, 0.9, 0.8, 1.0, 1.0, 1.1, 1.4
 2, -10.0, 2.0, 0.0, 1.0, 10.0, 2.0, 0.0, 0.0
0 / END OF IMPEDANCE CORRECTION DATA, BEGIN MULTI-TERMINAL DC DATA
0 / END OF MULTI-TERMINAL DC DATA, BEGIN MULTI-SECTION LINE DATA
0 / END OF MULTI-SECTION LINE DATA, BEGIN ZONE DATA
0 / END OF ZONE DATA, BEGIN INTER-AREA TRANSFER DATA
0 / END OF INTER-AREA TRANSFER DATA, BEGIN OWNER DATA
0 / END OF OWNER DATA, BEGIN FACTS DEVICE DATA
0 / END OF FACTS DEVICE DATA, BEGIN SWITCHED SHUNT DATA
 7, 1, 0, 1, 1.05, 0.95, 0, 100.0,'', 2.5, 1, 5.0
0 / END OF SWITCHED SHUNT DATA, BEGIN GNE DATA
0 / END OF GNE DATA, BEGIN INDUCTION MACHINE DATA
0 / END OF INDUCTION MACHINE DATA
Q
"""

CDF = """\
 01/02/24 A TEST               50.00  2024 W Three buses
BUS DATA FOLLOWS                            99 ITEMS
   1 North 1   HV  1  1  3 1.020    0.0      0.0      0.0     30.0     5.0   132.0  1.020     0.0     0.0   0.0    0.0        0
  20 Mill Lane     2  1  0 1.000   -2.0     25.0     10.0                    132.0                          0.01   0.2        0
 300 South         1  1  2 1.010   -1.0      5.0      0.0      8.0     0.0     0.0  1.015    40.0   -10.0   0.0    0.0        0
-999
BRANCH DATA FOLLOWS                          2 ITEMS
   1   20  1  1 1 0  0.01000   0.10000     0.0400    75     0     0    0 0  0.0       0.0 0.0    0.0     0.0    0.0   0.0
  20  300  1  1 1 4  0.00000   0.20000     0.0        0     0     0    0 0  0.978   -3.50 0.0    0.0     0.0    0.0   0.0
-999
END OF DATA
"""  # noqa: E501


def pandapower_tables():
    """A pandapower file in the form of version 2, whose tables are left as objects."""
    tap = {"tap_side": "hv", "tap_pos": 2, "tap_neutral": 0, "tap_step_percent": 1.5}
    three = {"hv_bus": 0, "mv_bus": 1, "lv_bus": 2, "vn_hv_kv": 110, "vn_mv_kv": 20, "vn_lv_kv": 20}
    for side in ("hv", "mv", "lv"):
        three |= {f"sn_{side}_mva": 20, f"vk_{side}_percent": 10, f"vkr_{side}_percent": 0.3}
    two = {"hv_bus": 0, "lv_bus": 1, "sn_mva": 25, "vn_hv_kv": 110, "vn_lv_kv": 20}
    line = {"r_ohm_per_km": 0.2, "x_ohm_per_km": 0.1, "c_nf_per_km": 200, "length_km": 2}
    meters = [("v", "bus", None), ("p", "load", None), ("q", "shunt", None), ("i", "line", "to")]
    meters += [("p", "trafo", 1), ("q", "trafo3w", "lv"), ("p", "bus", None)]
    tables = {
        "bus": [{"vn_kv": kilovolts, "name": "B"} for kilovolts in (110, 20, 20, 20)],
        "bus_geodata": [{"x": 1, "y": 2}],
        "ext_grid": [{"bus": 0, "vm_pu": 1.02}],
        "gen": [{"bus": 2, "p_mw": 1, "vm_pu": 1}],
        "load": [{"bus": 3, "p_mw": 2, "q_mvar": 1, "const_z_percent": 20}],
        "shunt": [{"bus": 1, "q_mvar": 0.5, "p_mw": 0}],
        "line": [{"from_bus": 1, "to_bus": 2, **line}],
        "trafo": [{**two, "vk_percent": 12, "vkr_percent": 0.3, "tap_phase_shifter": False, **tap}],
        "trafo3w": [three | tap],
        "switch": [
            {"bus": 2, "element": 3, "et": "b", "closed": True},
            {"bus": 1, "element": 0, "et": "l", "closed": False},
        ],
        "measurement": [
            {"measurement_type": kind, "element_type": element, "element": 0, "side": side}
            | {"value": 1, "std_dev": 0.1}
            for kind, element, side in meters
        ],
    }
    frames = {
        name: {
            "_class": "DataFrame",
            "_object": {
                "columns": list(rows[0]),
                "index": list(range(len(rows))),
                "data": [list(row.values()) for row in rows],
            },
        }
        for name, rows in tables.items()
    }
    settings = {"version": "2.13.1", "sn_mva": 1, "f_hz": 50}
    return {"_object": {**frames, **settings, "user_pf_options": {"switch_rx_ratio": 2}}}
