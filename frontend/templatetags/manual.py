"""Links from the studio's pages into the manual."""

from django import template

from frontend.manual import topics
from frontend.manual.pages import address_of

register = template.Library()


@register.simple_tag
def manual_url(topic: str) -> str:
    """For example {% manual_url "measurement-files#tag-maps" %}."""
    return address_of(topic)


@register.simple_tag(takes_context=True)
def help_url(context: template.Context) -> str:
    """The section about the page that is being shown, if there is one."""
    match = getattr(context.get("request"), "resolver_match", None)
    route = match.view_name if match else ""
    if route in ("study", "shared") and "study" in context:
        return address_of(topics.of_kind(context["study"].kind))
    if route == "new-study" and "kind" in context:
        name = context["kind"].name
        return address_of("methods" if name == "estimate" else topics.of_kind(name))
    return address_of(topics.BY_ROUTE[route]) if route in topics.BY_ROUTE else ""
