def page_calls(add, w, roles):
    add(roles.ANYONE, "GET", "gallery")
    add(roles.ANYONE, "POST", "start-gallery-study", "pmu-placement")
    add(roles.PUBLIC, "GET", "manual")
    add(roles.PUBLIC, "GET", "manual-page", "methods/robust")
    add(roles.PUBLIC, "GET", "manual-image", "estimate.png")


def api_calls(add, w, roles):
    add(roles.ANYONE, "GET", "gallery")
    add(roles.EDITOR, "POST", "gallery-start", "pmu-placement", team=w.team)
