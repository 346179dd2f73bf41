"""What hangs on a network, a measurement set or a study."""

from dataclasses import dataclass
from typing import Any, Self

from django.db.models import Q, QuerySet

from estimation.wording import counted
from sestudio.cases import history
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork
from sestudio.studies.models import UNFINISHED, Study
from sestudio.teams.models import Owned


@dataclass(frozen=True)
class Contents:
    networks: QuerySet[StoredNetwork]
    measurement_sets: QuerySet[StoredMeasurementSet]
    studies: QuerySet[Study]

    @classmethod
    def below(cls, root: Owned) -> Self:
        """`root` and everything that could not stand without it, in the bin or not."""
        networks, sets = [], []
        if isinstance(root, StoredNetwork):
            networks = history.with_later_versions(StoredNetwork, [root.pk])
        elif isinstance(root, StoredMeasurementSet):
            sets = history.with_later_versions(StoredMeasurementSet, [root.pk])
        on_networks = Q(network__in=networks)
        return cls(
            StoredNetwork.objects.filter(pk__in=networks),
            StoredMeasurementSet.objects.filter(on_networks | Q(pk__in=sets)),
            Study.objects.filter(on_networks | Q(measurement_set__in=sets) | Q(pk=root.pk)),
        )

    @classmethod
    def of_case(cls, network: StoredNetwork) -> Self:
        """A whole case: every version of the network, with its measurement sets and studies."""
        return cls.below(history.original(network))

    @property
    def parts(self) -> tuple[QuerySet[Any], ...]:
        return self.networks, self.measurement_sets, self.studies

    def live(self) -> Self:
        return type(self)(*(rows.filter(bin_entry=None) for rows in self.parts))

    def without(self, root: Owned) -> Self:
        return type(self)(*(rows.exclude(pk=root.pk) for rows in self.parts))

    def portable(self) -> Self:
        """What a copy or an export takes: neither the bin nor the studies that have yet to end."""
        live = self.live()
        ended = live.studies.exclude(status__in=UNFINISHED)
        return type(self)(live.networks, live.measurement_sets, ended)

    def in_words(self) -> str:
        """Such as "1 network, 2 measurement sets, 5 studies"."""
        networks, sets, studies = (rows.count() for rows in self.parts)
        words = [
            networks and counted(networks, "network"),
            sets and counted(sets, "measurement set"),
            studies and ("1 study" if studies == 1 else f"{studies:,} studies"),
        ]
        return ", ".join(word for word in words if word)


def dependents(root: Owned) -> Contents:
    """What deleting `root` would take with it."""
    return Contents.below(root).live().without(root)
