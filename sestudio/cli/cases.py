"""The commands that carry a stored case between servers."""

import shutil
from argparse import Namespace

from django.core.exceptions import ValidationError

from estimation import InputError, Problem
from sestudio.cli.installation import open_installation
from sestudio.cli.outputs import writing


def export_case(given: Namespace) -> None:
    open_installation()
    from sestudio.cases.models import StoredNetwork
    from sestudio.sharing.exporting import export_case

    try:
        network = StoredNetwork.live.get(pk=given.network)
    except (StoredNetwork.DoesNotExist, ValidationError):
        raise InputError(Problem(given.network, "no stored network has this id")) from None
    with export_case(network) as packed, writing(given.file), given.file.open("wb") as file:
        shutil.copyfileobj(packed, file)


def import_case(given: Namespace) -> None:
    open_installation()
    from sestudio.sharing.importing import import_case
    from sestudio.teams import access, accounts

    user = accounts.existing_user(given.username)
    teams = [access.personal_team(user)]
    if given.team:
        teams = [
            team for team in access.editable_teams(user) if given.team in (team.name, str(team.pk))
        ]
    if len(teams) != 1:
        known = ", ".join(f"{team} ({team.pk})" for team in access.editable_teams(user))
        raise InputError(Problem("--team", f"name exactly one of these: {known}"))
    try:
        file = given.file.open("rb")
    except OSError as error:
        cause = f"it cannot be read ({error.strerror})"
        raise InputError(Problem(str(given.file), cause)) from None
    with file:
        print(import_case(user, teams[0], file, given.file.name).pk)
