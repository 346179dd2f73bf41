from typing import Any
from uuid import UUID

from django import forms

from estimation.measurements.plan import MeterPlan
from frontend.forms.base import InputForm, name_field
from frontend.forms.options import OptionsForm
from sestudio.teams import access
from sestudio.teams.models import User


class _TeamForm(InputForm):
    """Offers a choice of team to whoever has one."""

    def __init__(self, user: User, **arguments: Any) -> None:
        super().__init__(**arguments)
        personal = access.personal_team(user)
        teams = [(str(team.pk), team.name) for team in access.editable_teams(user)]
        if len(teams) > 1 or "team" in self.data:
            self.fields["team"] = forms.TypedChoiceField(
                choices=teams,
                coerce=UUID,
                initial=str(personal.pk),
                help_text="Everyone in the team will see it.",
            )


class CaseImportForm(_TeamForm):
    file = forms.FileField(label="Case file", help_text="Its name ends in .sestudio.")


class VersionForm(InputForm):
    file = forms.FileField()
    name = name_field("the file")


class NetworkUploadForm(_TeamForm):
    file = forms.FileField(
        label="Network file",
        help_text=(
            "MATPOWER, PSS/E RAW, IEEE CDF, pandapower or power-grid-model JSON, or a workbook. "
            "Measurements inside the file are stored with it."
        ),
    )
    measurements = forms.FileField(
        label="Measurement file",
        required=False,
        help_text="Optional. Upload it afterwards instead to check its columns, units and signs.",
    )
    name = name_field("the file")


class SimulationForm(OptionsForm):
    name = name_field("its seed")

    def __init__(self, **arguments: Any) -> None:
        super().__init__(MeterPlan, **arguments)
