"""The fields of each record, and the order of the sections, in each version of the format.

A record is listed up to the last field that is read. `'NAME` holds text and `#STAT` a whole
number. The others hold any number.
"""

import re

OLDEST, NEWEST = 29, 35

_RATES = " ".join(f"RATE{number}" for number in range(1, 13))
_OWNERS = "#O1 F1 #O2 F2 #O3 F3 #O4 F4"
_GENERATOR = "#I 'ID PG QG QT QB VS #IREG {} MBASE ZR ZX RT XT GTAP #STAT"
_LOAD = "#I 'ID #STATUS #AREA #ZONE PL QL IP IQ YP YQ"
_TRANSFORMER = "#I #J #K 'CKT #CW #CZ #CM MAG1 MAG2 #NMETR 'NAME #STAT"

# For each record, its fields from each version on.
_FIELDS = {
    "bus": {
        29: "#I 'NAME BASKV #IDE GL BL #AREA #ZONE VM VA",
        31: "#I 'NAME BASKV #IDE #AREA #ZONE #OWNER VM VA NVHI NVLO",
    },
    "load": {29: _LOAD, 34: f"{_LOAD} #OWNER #SCALE #INTRPT DGENP DGENQ #DGENF"},
    "fixed shunt": {29: "#I 'ID #STATUS GL BL"},
    "generator": {29: _GENERATOR.format(""), 35: _GENERATOR.format("#NREG")},
    "branch": {
        29: "#I #J 'CKT R X B RATE1 RATE2 RATE3 GI BI GJ BJ #STAT",
        34: f"#I #J 'CKT R X B 'NAME {_RATES} GI BI GJ BJ #STAT",
    },
    "switching device": {29: f"#I #J 'CKT X {_RATES} #STAT"},
    "transformer": {29: _TRANSFORMER, 34: f"{_TRANSFORMER} {_OWNERS} 'VECGRP #ZCOD"},
    "impedances": {
        29: "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 VMSTAR ANSTAR",
    },
    "winding": {
        29: "WINDV NOMV ANG RATE1 RATE2 RATE3 #COD #CONT RMA RMI VMA VMI #NTP #TAB",
        34: f"WINDV NOMV ANG {_RATES} #COD #CONT RMA RMI VMA VMI #NTP #TAB",
        35: f"WINDV NOMV ANG {_RATES} #COD #CONT #NODE RMA RMI VMA VMI #NTP #TAB",
    },
    "switched shunt": {
        29: "#I #MODSW VSWHI VSWLO #SWREM 'RMIDNT BINIT",
        30: "#I #MODSW VSWHI VSWLO #SWREM RMPCT 'RMIDNT BINIT",
        32: "#I #MODSW #ADJM #STAT VSWHI VSWLO #SWREM RMPCT 'RMIDNT BINIT",
        35: "#I 'ID #MODSW #ADJM #STAT VSWHI VSWLO #SWREG #NREG RMPCT 'RMIDNT BINIT",
    },
    "correction point": {29: "#I T F FI"},
    "two-terminal DC": {29: "'NAME #MDC RDC SETVL VSCHD VCMOD RCOMP"},
    "DC converter": {29: "#I"},
    "VSC DC": {29: "'NAME #MDC"},
    "VSC converter": {29: "#I #TYPE #MODE DCSET"},
    "multi-terminal converter": {29: "#I"},
    "FACTS": {29: "'NAME #I #J #MODE"},
    "GNE terminal": {29: "#I"},
    "induction machine": {29: "#I 'ID #STAT"},
}

# The sections in order, each with the words by which the comments in a file know it.
_SECTIONS = {
    "bus": "bus data",
    "load": "load",
    "fixed shunt": "fixed",
    "generator": "generator",
    "branch": "(non.?transformer )?branch",
    "switching device": "(system )?switching device",
    "transformer": "transformer (branch )?data",
    "area": "area",
    "two-terminal DC": "two.terminal",
    "VSC DC": "vsc|voltage source",
    "impedance correction": "(transformer )?impedance",
    "multi-terminal DC": "multi.terminal",
    "multi-section line": "multi.section",
    "zone": "zone",
    "inter-area transfer": "inter.?area",
    "owner": "owner",
    "FACTS": "facts",
    "switched shunt": "switched shunt",
    "GNE": "gne",
    "induction machine": "induction",
    "substation": "substation",
}


def fields(version: int) -> dict[str, list[str]]:
    return {
        record: layouts[max(since for since in layouts if since <= version)].split()
        for record, layouts in _FIELDS.items()
    }


def sections(version: int) -> list[str]:
    since = {"fixed shunt": 31, "GNE": 32, "induction machine": 33}
    since |= {"switching device": 34, "substation": 34}
    order = [section for section in _SECTIONS if version >= since.get(section, 0)]
    if version <= 30:
        order.remove("switched shunt")
        order.insert(order.index("impedance correction"), "switched shunt")
    return order


def announced_section(line: str) -> str | None:
    """The section that a comment such as "END OF BUS DATA, BEGIN LOAD DATA" begins."""
    words = " ".join(line.lower().partition("begin")[2].split())
    return next((name for name, known in _SECTIONS.items() if re.match(known, words)), None)
