from django import forms

from frontend.forms.base import InputForm, days_field
from sestudio.sharing.models import COMMENT_LENGTH
from sestudio.teams.models import INVITATION_DAYS, MAX_INVITATION_DAYS, Role


class TeamForm(InputForm):
    name = forms.CharField(max_length=200)


class InvitationForm(InputForm):
    role = forms.ChoiceField(choices=Role.choices, initial=Role.EDITOR)
    days = days_field([1, INVITATION_DAYS, MAX_INVITATION_DAYS], INVITATION_DAYS)


class CommentForm(InputForm):
    text = forms.CharField(
        label="Add a comment", max_length=COMMENT_LENGTH, widget=forms.Textarea({"rows": 3})
    )
