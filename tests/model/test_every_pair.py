"""Each pair of options, on each estimator and command: it has an effect, a warning or a refusal."""

import functools
import inspect
import json
import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import rc_core as rc
from rc_core._base._result import plain
from rc_core._model import SUPPORT, _support
from rc_core.cli import _model_flags
from rc_core.cli._main import main


def simulated(count=60, size=6):
    rng = np.random.default_rng(0)
    group, time = np.divmod(np.arange(count * size), size)
    z, v, x2, c, error = rng.normal(size=(5, len(group)))
    x = z + v + rng.normal(size=count)[group]
    slopes = np.where(group % 3, 1.5, -0.5) + rng.normal(0, 0.2, count)[group]
    y = rng.normal(size=count)[group] + slopes * x + x2 + c + error + np.roll(error, 1) / 2
    threshold = rng.normal(0, 5, len(y))
    return pd.DataFrame(
        {
            "x": x,
            "x2": x2,
            "y": y,
            "c": c,
            "z": z,
            "g": group,
            "threshold": threshold,
            "z2": x2 + rng.normal(size=len(y)),
            "t": time**2,
            "w": rng.uniform(0.5, 2, count)[group],
            "k": group // 2,
            "m": rng.normal(size=count)[group],
            "se": rng.uniform(0.2, 1, len(y)),
            "floor": np.floor(y),
            "ceiling": np.ceil(y),
            "yes": 1 * (y < threshold),
        }
    )


DATA = simulated()
#: The arguments that use each option. Those that it needs beside it are added from the table.
USES = {
    "controls": {"controls": "c"},
    "weights": {"weights": "w"},
    "cluster": {"cluster": "k"},
    "curve": {"curve": True},
    "groups": {"groups": "g"},
    "time": {"time": "t"},
    "serial": {"serial": "ar1"},
    "within": {"within": True},
    "instrument": {"instrument": ["z", "z2"]},
    "endogenous": {"endogenous": "x2"},
    "censored": {"censored": (-3, None)},
    "upper": {"y": "floor", "upper": "ceiling"},
    "special": {"y": "yes", "special": "threshold"},
    "se": {"se": "se"},
    "membership": {"membership": "m"},
    "independent": {"independent": True},
}
#: What else each estimator is called with; most of it only saves time.
SETTINGS = {
    "fit_density": {"components": 1},
    "fit_density(method='fourier')": {"method": "fourier"},
    "fit_density(method='sieve')": {"method": "sieve"},
    "fit_hildreth_houck(method='published')": {"method": "published"},
    "fit_moments": {"order": 2},
    "fit_classes": {"n_starts": 3},
    "compare_classes": {"classes": [1, 2], "n_starts": 3},
    "functional_form_test": {"model": 2},
    "degeneracy_test": {"column": 0},
    "fit_average_slope": {"slopes": "group"},
}
#: Each command, and the estimator whose support decides. Its JSON holds its warnings too.
COMMANDS = {
    "report": "analyze",
    "density": "fit_density",
    "predict --at 1": "fit_density",
    "moments --order 2": "fit_moments",
    "classes --starts 3": "fit_classes",
    "test": "linearity_test",
    "test --test linearity": "binary_linearity_test",
    "means --method hildreth-houck": "fit_hildreth_houck",
    "means --method mixed": "fit_mixed",
    "means --method swamy": "fit_swamy",
}


def with_needs(estimator, options):
    """With what the estimator requires, and what those options have no meaning without."""
    support, options = SUPPORT[estimator], set(options)
    if support.requires and not options & set(support.requires):
        options.add(support.requires[0])
    while unmet := support.unmet_needs(options):
        options |= {need.other for need in unmet}
    return frozenset(options)


def arguments_of(options, two_regressors):
    arguments = {"x": ["x", "x2"] if two_regressors else "x", "y": "y"}
    for option in sorted(options):
        arguments |= USES[option]
    return arguments


def outcome(call):
    """The result as text, or the error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return json.dumps(plain(call()))
        except rc.InputError as error:
            return error


@functools.cache
def called(estimator, options, two_regressors):
    data = DATA.assign(x=DATA.x > 0) if estimator == "effect_bounds" else DATA
    arguments = arguments_of(options, two_regressors) | SETTINGS.get(estimator, {})

    def figures():
        result = getattr(rc, estimator.split("(")[0])(**arguments, data=data)
        # Clusters change a density's errors alone.
        return result.to_dict(), result.bse if estimator == "fit_density" else None

    return outcome(figures)


def pairs_of(estimator):
    """Each option alone, too."""
    support = SUPPORT[estimator]
    options = [option for option in USES if option in (*support.takes, *support.refuses)]
    return [*combinations(options, 1), *combinations(options, 2)]


def check_pair(estimator, pair, run):
    options = with_needs(estimator, pair)
    two_regressors = "endogenous" in options
    result = run(options, two_regressors)
    if _support.refusal(estimator, sorted(options)):
        assert isinstance(result, rc.InputError)
        assert any(option in str(result) for option in options)
        return
    assert not isinstance(result, rc.InputError), result
    for option in pair:
        others = options - {option}
        if with_needs(estimator, others) == others:
            assert run(others, two_regressors) != result, f"{option} is ignored"


def cases(names, estimator_of):
    return [
        pytest.param(name, pair, id=f"{name}: {' and '.join(pair)}")
        for name in names
        for pair in pairs_of(estimator_of(name))
    ]


@pytest.mark.parametrize(("estimator", "pair"), cases(SUPPORT, str))
def test_a_pair_changes_the_result_or_is_refused(estimator, pair):
    check_pair(estimator, pair, functools.partial(called, estimator))


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """The data's file, and the commands' outcomes so far."""
    path = tmp_path_factory.mktemp("pairs") / "data.csv"
    DATA.to_csv(path, index=False)
    return path, {}


def words_of(arguments):
    for name, value in arguments.items():
        values = [] if value is True else [value] if isinstance(value, str) else value
        yield from (f"--{name}", *(str(each).lower() for each in values))


def applies(case):
    """predict takes one regressor, so no other can be the endogenous one."""
    command, pair = case.values
    return not (command.startswith("predict") and "endogenous" in pair)


@pytest.mark.slow
@pytest.mark.parametrize(("command", "pair"), [*filter(applies, cases(COMMANDS, COMMANDS.get))])
def test_a_pair_of_flags_changes_the_output_or_is_refused(command, pair, table, capsys):
    path, known = table
    name, *more = command.split()

    def output(words):
        code = main([name, str(path), *more, *words, "--json"])
        out, err = capsys.readouterr()
        if code:
            raise rc.InputError(err)
        return out

    def run(options, two_regressors):
        words = tuple(words_of(arguments_of(options, two_regressors)))
        if (command, words) not in known:
            known[command, words] = outcome(lambda: output(words))
        return known[command, words]

    check_pair(COMMANDS[command], pair, run)


def test_the_table_lists_every_option_that_can_be_passed():
    assert set(USES) == set(_model_flags.FLAGS)
    for estimator, support in SUPPORT.items():
        parameters = inspect.signature(getattr(rc, estimator.split("(")[0])).parameters
        assert set(USES) & set(parameters) <= {*support.takes, *support.refuses}, estimator


@pytest.mark.parametrize("option", ["time", "serial", "within"])
@pytest.mark.parametrize("estimator", [rc.analyze, rc.fit_density, rc.fit_classes])
def test_an_option_of_groups_is_refused_without_them(estimator, option):
    with pytest.raises(rc.InputError, match=f"without groups takes no {option}"):
        estimator("x", "y", data=DATA, **USES[option])


def test_an_option_with_nothing_to_act_on_is_warned_of():
    for method in ("auto", "published"):
        with pytest.warns(UserWarning, match="endogenous has no effect"):
            rc.fit_hildreth_houck(["x", "x2"], "y", data=DATA, endogenous="x2", method=method)
    with pytest.warns(UserWarning, match="covariance='free' has no effect"):
        rc.fit_classes("x", "y", data=DATA, covariance="free")
