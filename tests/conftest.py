import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from rc_core import _core

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(params=_core.simd_levels())
def simd(request):
    """Run the test at every instruction set this CPU has."""
    before = _core.simd_level()
    _core.select_simd(request.param)
    yield request.param
    _core.select_simd(before)


@pytest.fixture
def pyplot():
    import matplotlib.pyplot as plt

    yield plt
    plt.close("all")
