from tests.support.studio import *  # noqa: F403
