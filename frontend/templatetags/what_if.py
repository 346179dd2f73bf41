from django import template

from sestudio.studies.what_if import study_before

register = template.Library()
register.simple_tag(study_before)
