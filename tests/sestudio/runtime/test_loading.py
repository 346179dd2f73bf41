import gc

import pytest

from sestudio.runtime.loading import loading


def test_the_collector_rests_while_loading_and_works_again_even_after_a_failure():
    with loading():
        with loading():
            pass
        assert not gc.isenabled()
    with pytest.raises(ImportError), loading():
        raise ImportError
    assert gc.isenabled()
