def page_calls(add, w, roles):
    add(roles.VIEWER, "GET", "study-report study-workbook study-reproduction", w.study)
    add(roles.PUBLIC, "GET", "shared-report shared-workbook shared-reproduction", w.link)


def api_calls(add, w, roles):
    for role, noun, key in ((roles.VIEWER, "study", w.study), (roles.PUBLIC, "shared", w.link)):
        add(role, "GET", f"{noun}-export-report {noun}-export-workbook {noun}-figures", key)
        add(role, "GET", f"{noun}-figure", key, "convergence")
