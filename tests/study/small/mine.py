"""A researcher's heuristics. Two environment variables let a test catch a study in the middle of its runs."""

import os
import time
from pathlib import Path


def least_used(search, rng):
    if "STUDY_TEST_FAIL" in os.environ:
        raise ZeroDivisionError("a slip in my method")
    if "STUDY_TEST_HALT" in os.environ:
        Path(os.environ["STUDY_TEST_HALT"]).touch()
        time.sleep(3600)
    return int(search.uses.argmin())


class Never:
    def __call__(self, search, rng):
        return False


def to_substation(draft, rng):
    draft.connect(rng.choice(draft.turbines), draft.substations[0])
