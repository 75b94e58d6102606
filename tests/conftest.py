import os

from hypothesis import HealthCheck, settings

import tools  # noqa: F401  (makes `designmap` importable)

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],  # a busy machine must not fail a test
)
settings.load_profile("seeded")
