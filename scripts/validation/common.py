import estimation as se
from estimation.measurements.simulation import read_meters


def table(*rows: list[str]) -> str:
    """The first row is the head. Every column but the first holds numbers."""
    head, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([head, "|---|" + "---:|" * (len(rows[0]) - 1), *body])


def exact_meters(network: se.Network, rows: list[tuple[str, str, float]]) -> se.MeasurementSet:
    """Noise-free readings. A row is a type, places such as "4 4-7", and a sigma in per unit."""
    lines = ["type,bus,to_bus,value,sigma,unit"]
    for quantity, places, sigma in rows:
        unit = "rad" if quantity == "va" else "pu"
        for bus, _, to_bus in (place.partition("-") for place in places.split()):
            lines.append(f"{quantity},{bus},{to_bus},1,{sigma},{unit}")
    layout = se.read_measurements("\n".join(lines).encode(), network)
    return read_meters(network, layout, se.power_flow(network))
