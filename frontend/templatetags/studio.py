from django import template

from estimation.wording import rough_duration
from sestudio.presentation.summaries import further_warnings
from sestudio.studies.models import Status, Study

register = template.Library()
register.filter(rough_duration)
register.filter(further_warnings)

# A study that found no answer has "succeeded", which would mislead in a list.
_OUTCOMES = {
    "good": ("good", "Done"),
    "doubtful": ("doubtful", "Doubtful"),
    "none": ("bad", "No answer"),
}
_TONES: dict[str, str] = {Status.RUNNING: "busy", Status.FAILED: "bad"}


@register.inclusion_tag("frontend/parts/badge.html")
def study_badge(study: Study) -> dict[str, str]:
    if study.status == Status.SUCCEEDED:
        tone, text = _OUTCOMES[study.summary["outcome"]]
    else:
        tone, text = _TONES.get(study.status, "neutral"), study.get_status_display()
    return {"tone": tone, "text": text}


@register.inclusion_tag("frontend/parts/icon.html")
def icon(name: str) -> dict[str, str]:
    return {"name": name}


@register.filter
def duration(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds * 1000:.0f} ms"
    return f"{seconds:.1f} s" if seconds < 120 else f"{seconds / 60:.1f} min"


@register.simple_tag(takes_context=True)
def page_link(context: template.RequestContext, number: int, parameter: str) -> str:
    """This address, at another page of one of its lists."""
    query = context.request.GET.copy()
    query[parameter or "page"] = str(number)
    return f"{context.request.path}?{query.urlencode()}"
