def page_calls(add, w, roles):
    add(roles.VIEWER, "GET", "network-bus", w.network, 4)
    add(roles.VIEWER, "GET", "study-bus", w.study, 4)
    add(roles.PUBLIC, "GET", "shared-bus", w.link, 4)


def api_calls(add, w, roles):
    pass
