import os

from hypothesis import settings

import tools  # noqa: F401  (makes `designmap` importable)

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
