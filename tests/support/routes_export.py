def page_calls(add, w, roles):
    pass


def api_calls(add, w, roles):
    pass
