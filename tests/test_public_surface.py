from scripts.make_public_surface import LIST, surface


def test_nothing_that_was_released_has_gone():
    now, gone = surface(), []
    for line in LIST.read_text("utf-8").splitlines():
        subject, _, names = line.partition(":")
        if subject not in now:
            gone.append(subject)
        else:
            gone += [f"{subject}: {name}" for name in names.split() if name not in now[subject]]
    assert gone == []
