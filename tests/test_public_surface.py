from scripts.make_public_surface import LIST, surface
from scripts.python_surface import parameters


def test_nothing_that_was_released_has_gone():
    now, gone = surface(), []
    for line in LIST.read_text("utf-8").splitlines():
        subject, _, names = line.partition(":")
        if subject not in now:
            gone.append(subject)
        else:
            gone += [f"{subject}: {name}" for name in names.split() if name not in now[subject]]
    assert gone == []


def test_a_signature_loses_a_name_exactly_when_an_old_call_could_fail():
    def lost(function):
        return set(parameters(lambda a, b=1, *, c=2: None)) - set(parameters(function))

    assert lost(lambda a=0, b=1, c=2, d=3, **more: None) == set()
    assert lost(lambda a, *, b=1, c=2: None) == {"2=b"}
    assert lost(lambda a, /, b=1, *, c=2: None) == {"a"}
    assert lost(lambda a, b, *, c=2: None) == {"[b]"}
    assert lost(lambda a, b=1, *, d=2: None) == {"c", "[c]"}
