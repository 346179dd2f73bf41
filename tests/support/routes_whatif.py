CHANGES = [{"kind": "branch", "id": 3, "x_pu": 0.25}]


def page_calls(add, w, roles):
    add(roles.EDITOR, "GET POST", "study-what-if", w.study, change="branch-2", x_pu=0.25)
    add(roles.EDITOR, "GET POST", "network-what-if", w.network, change="branch-2", x_pu=0.25)
    add(roles.ANYONE, "GET", "choose-studies")
    add(roles.VIEWER, "GET", "study-differences", w.study, w.diagnosis)
    add(roles.VIEWER, "GET", "study-differences-table", w.study, w.diagnosis, "measurements")


def api_calls(add, w, roles):
    add(roles.EDITOR, "POST", "study-what-if", w.study, changes=CHANGES)
    add(
        roles.EDITOR,
        "POST",
        "network-what-if",
        w.network,
        changes=CHANGES,
        measurement_set=w.readings,
    )
    add(roles.VIEWER, "GET", "study-differences", w.study, w.diagnosis)
    add(roles.VIEWER, "GET", "study-differences-table", w.study, w.diagnosis, "measurements")
