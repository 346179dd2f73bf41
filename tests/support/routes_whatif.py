def page_calls(add, w, roles):
    add(roles.EDITOR, "GET", "study-what-if", w.study)
    add(roles.EDITOR, "GET", "network-what-if", w.network)


def api_calls(add, w, roles):
    pass
