"""What users pickled with any release opens, whole, in this one."""

import gzip
import pickle

import pytest

from tests.make_stored import FOLDER


def assert_holds(now, then):
    """Later releases may add entries and reword text, but not lose or change a number."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value)
    elif isinstance(then, list):
        for new, old in zip(now, then, strict=True):
            assert_holds(new, old)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-4, abs=1e-6)
    elif not isinstance(then, str):
        assert now == then


@pytest.mark.parametrize("version", [1, 2])
def test_stored_results_open(version):
    results, expected = pickle.loads(
        gzip.decompress((FOLDER / f"format-{version}.pickle.gz").read_bytes())
    )
    assert len(results) >= 18
    assert_holds({name: result.to_dict() for name, result in results.items()}, expected)
