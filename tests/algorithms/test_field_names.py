"""Field names that are made from a value's name."""

import numpy as np

from designmap.gis.write.names import names_after

ENDINGS = ("", "_se", "_n")


def test_names_stay_readable():
    assert names_after("basal", ENDINGS, []) == ["basal", "basal_se", "basal_n"]
    assert names_after("volume_spruce", ENDINGS, [])[1] == "vol_spr_se"
    assert names_after("volume 2019", ENDINGS, [])[:2] == ["volum_2019", "vo_2019_se"]
    assert names_after("dq", ENDINGS, ["DQ_SE"]) == ["dq_2", "dq_2_se", "dq_2_n"]


def test_any_names_fit_a_shapefile_and_differ():
    rng = np.random.default_rng(1)
    taken = []
    for _ in range(300):
        value = "".join(rng.choice(list('aAö樹1_ "%'), rng.integers(1, 25)))
        taken += names_after(value, ENDINGS, taken)
    assert len({name.lower() for name in taken}) == 900
    assert all(0 < len(name.encode()) <= 10 for name in taken)
