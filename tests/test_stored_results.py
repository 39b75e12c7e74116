"""What users pickled with any release opens, whole, in this one."""

import gzip
import pickle
import pickletools
import subprocess
import sys

import numpy as np
import pytest

import rc_core as rc
from tests.make_stored import FOLDER


def stored(version):
    return pickle.loads(gzip.decompress((FOLDER / f"format-{version}.pickle.gz").read_bytes()))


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


@pytest.mark.parametrize(
    ("version", "least"), [(1, 18), (2, 18), (3, 18), ("3-responses", 4), ("3-parts", 7)]
)
def test_stored_results_open(version, least):
    results, expected = stored(version)
    assert len(results) >= least
    assert_holds({name: result.to_dict() for name, result in results.items()}, expected)
    # What was migrated can be stored again.
    again = pickle.loads(pickle.dumps(results))
    assert_holds({name: result.to_dict() for name, result in again.items()}, expected)


@pytest.mark.parametrize("version", [1, 2])
def test_an_old_pickle_opens_before_the_package_is_imported(version):
    code = "import gzip, pickle, sys; print(len(pickle.load(gzip.open(sys.argv[1]))[0]))"
    path = FOLDER / f"format-{version}.pickle.gz"
    count = subprocess.check_output([sys.executable, "-c", code, path])
    assert int(count) == len(stored(version)[0])


def test_a_new_pickle_names_no_module_but_storage():
    content = pickle.dumps(stored(3)[0] | stored("3-parts")[0], 2)
    named = {text.split()[0] for op, text, _ in pickletools.genops(content) if op.name == "GLOBAL"}
    assert {name for name in named if name.startswith("rc_core")} == {"rc_core._storage"}


def test_a_renamed_field_keeps_its_stored_name():
    density = stored(3)[0]["mixture"]
    assert "rows" in density._model.__reduce__()[2][1]
    assert len(density._model.data) == density.nobs


def test_old_results_answer_new_questions_or_say_why_not():
    first, second = stored(1)[0], stored(2)[0]
    # An analysis holds its data, and lends them to its density.
    ends = (results["analysis"].density.mean_interval() for results in (first, second))
    np.testing.assert_allclose(*ends, 1e-9)
    assert len(second["mixed"].tidy_groups()) == 30
    for ask in (first["mixture"].mean_interval, second["formula"].std_interval):
        with pytest.raises(rc.InputError, match="stored without its data"):
            ask()


def test_each_kind_of_response_that_was_stored_in_one_class_still_predicts():
    old, new = stored("3-responses")[0], stored("3-parts")[0]
    for name in ("binary", "measured", "limit by row"):
        assert type(old[name]._response) is type(new[name]._response)
        assert old[name].notes == new[name].notes
        below = (fits[name].predict(1.0, kind="below", limit=0.5) for fits in (old, new))
        assert next(below) == pytest.approx(next(below), abs=1e-4)


def test_a_newer_format_is_refused():
    create, arguments, (_, fields) = stored(3)[0]["test"].__reduce__()
    with pytest.raises(ValueError, match="newer"):
        create(*arguments).__setstate__((99, fields))
