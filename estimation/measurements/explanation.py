"""Sentences on what the meters leave undetermined."""

import numpy as np

from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.measurements.model import Model
from estimation.wording import named


def explain_unobservable(model: Model) -> list[str]:
    """Nothing if the whole state is determined, against one reference in each island."""
    topology, observability, ids = model.topology, model.observability, model.network.buses.id
    known = observability.known[topology.node_of_bus]
    sentences = []
    if not model.live.all():
        sentences.append(f"There is no supply at {named('bus', ids[~model.live])}.")
    if not model.is_observable:
        return [_nothing_observable(model), *sentences]

    if (unobservable := model.live & ~known.any(axis=1)).any():
        buses = named("bus", ids[unobservable])
        sentences.append(f"The meters do not determine the voltage at {buses}.")
    if (no_angle := known[:, MAGNITUDE] & ~known[:, ANGLE]).any():
        sentences.append(
            f"The angle at {named('bus', ids[no_angle])} is unknown, since no metered path leads "
            "to the reference bus or a phasor."
        )
    if (no_magnitude := known[:, ANGLE] & ~known[:, MAGNITUDE]).any():
        sentences.append(f"Only the angle is known at {named('bus', ids[no_magnitude])}.")
    if (lines := model.blind_lines & known[topology.ends.bus].all(axis=(0, 2))).any():
        branches = named("branch", model.network.branches.id[lines])
        sentences.append(f"The meters do not determine the flow in {branches}.")
    with_phasor = topology.island_of_node[observability.synchronised]
    apart = observability.known[:, ANGLE] & ~observability.synchronised
    apart &= np.isin(topology.island_of_node, with_phasor)
    if apart.any():
        sentences.append(
            f"The angle at {named('bus', ids[apart[topology.node_of_bus]])} is relative to the "
            "reference bus, and cannot be compared with the angles that phasors anchor."
        )
    return sentences


def _nothing_observable(model: Model) -> str:
    layout = model.layout
    usable = np.isfinite(layout.sigma)
    if not usable.any():
        return "None of the measurements can be used: each lacks a reading or is switched off."
    if model.estimates_magnitudes and not usable[layout.is_voltage, MAGNITUDE].any():
        return "No voltage magnitude is metered, so nothing sets the voltage level."
    buses = model.network.buses.id[model.live]
    needed = "P and Q flows, or injections around it, and a voltage magnitude nearby"
    if not model.estimates_magnitudes:
        needed = "a P flow, or injections around it"
    return (
        f"The measurements do not determine the flow in any branch between "
        f"{named('bus', buses)}. That takes {needed}."
    )
