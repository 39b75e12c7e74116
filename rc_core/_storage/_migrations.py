"""Objects of earlier formats become today's. Each is migrated after those that it holds."""

from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from rc_core._base._errors import InputError
from rc_core._base._result import Stored
from rc_core._base._types import Floats
from rc_core._data import Coded, Coding
from rc_core._mixture._average import FittedMixture
from rc_core._mixture._law import MixtureLaw
from rc_core._numerics._study import Study
from rc_core._numerics._survey import INDEPENDENT
from rc_core._numerics.groups._fitted import NormalFit
from rc_core._storage import stored_class
from rc_core.density import DensityBootstrap
from rc_core.means import MixedFit
from rc_core.means._effect import Interval

_BY_ESTIMATOR = {
    "adaptive WLS": "AdaptiveFit",
    "average slope": "AverageSlopeFit",
    "Hildreth-Houck": "HildrethHouckFit",
    "Swamy": "SwamyFit",
}


class Lost(Stored):
    """In the place of data that were not stored, and that only newer methods need."""

    def __bool__(self) -> bool:
        return False

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        raise InputError("This result was stored without its data. Fit it again for intervals.")


class SmoothedBootstrap(DensityBootstrap):
    """Of a density without its data, whose spread has only the refits' percentiles."""

    @property
    def std_interval(self) -> Floats:
        return self._limits(lambda fit: np.sqrt(fit.cov().diagonal())).T


class CountedMixedFit(MixedFit):
    """Its intervals were stored with the degrees of freedom that a count of the groups gives."""

    def _freedoms_of(self, rows: Floats) -> Floats:
        return np.full(len(rows), self.df_resid)


class Seen(Stored):
    """The one class in which every kind of response was stored. It opens as that kind's own."""

    def __setstate__(self, state: Any) -> None:
        old = state[1]
        kind, own = {
            "censored": ("Censored", {"bounds": old["bounds"], "names": old["names"]}),
            "upper": ("Bracketed", {}),
            "special": ("Binary", {"threshold": old["bounds"][0], "name": old["names"][0]}),
            "se": ("Measured", {}),
        }[old["kind"]]
        response = stored_class(kind)(limits=old["limits"], noise=old["noise"], **own)
        vars(self).update(vars(response))
        object.__setattr__(self, "__class__", type(response))


def _default(fields: dict[str, Any], **values: Any) -> None:
    fields.update({name: value for name, value in values.items() if fields.get(name) is None})


def _coded(fields: dict[str, Any]) -> None:
    _default(fields, _coding=Coding.plain(fields["names"][fields["_has_intercept"] :]))


def migrate(item: Any) -> None:
    fields, becomes = vars(item), None
    match type(item).__name__:
        case "ExactRows" | "GroupedRows":
            floor = np.zeros((fields.pop("random"),) * 2)
            floor[np.tri(len(floor)) > 0] = fields["floor"]
            fields["floor"] = floor + np.tril(floor, -1).T
        case "Candidate":
            size = getattr(item.family, "dimensions", None) or len(item.family.factors)
            fields["law"], fields["own"] = MixtureLaw.from_table(fields.pop("table"), size)
        case "FittedMixture":
            fields |= vars(
                FittedMixture.of(item.data, item.candidates, item.iterations, item.shares)
            )
        case "JointDensity":
            _coded(fields)
            _default(fields, _study=Lost())
        case "DensityBootstrap" if isinstance(item._fit._study, Lost):
            becomes = "SmoothedBootstrap"
        case "Regressors":
            _default(fields, coding=Coding.plain(item.names[item.intercept :]), survey=INDEPENDENT)
        case "FourierPlan":
            _default(fields, _index=None)
        case "MeanFit":
            _coded(fields)
            becomes = _BY_ESTIMATOR[item.estimator]
            _default(fields, _study=Lost(), _matrix=Lost(), _own=Lost())
        case "MixedFit":
            fields["_normal"] = NormalFit(
                fields.pop("_model"), fields.pop("_factor"), item.converged
            )
            becomes = "CountedMixedFit"
        case "GroupAnalysis":
            fit, along = item._richest, item._x - item._middle[0]
            middle = Coded(np.tile(item._middle, (len(fit.groups), 1)))
            fields["_own"] = (
                fit.predict(middle, fit.groups)[item._codes]
                + fit.predicted_params[item._codes, 1] * along
            )
            fields["_common"] = item.means.predict(middle)[0] + item.means.params[1] * along
        case "EffectBounds":
            for name in ("mean_interval", "std_interval"):
                fields[name] = Interval(fields[name], item._names[0], item.level)
        case "CrossMomentFit":
            _default(fields, _remarks=(), _coding=Lost(), _controls=Lost(), _held_at=Lost())
        case "Analysis":
            data, density = item._data, item.density
            study = Study(data.x[:, None], data.y, INDEPENDENT)
            _default(fields, _study=study, _other_slopes=())
            fields["_names"] = fields.get("_names") or (data.x_name,)
            if density and not density._study:
                vars(density)["_study"] = replace(study, x=study.x - density.center)
    if becomes:
        object.__setattr__(item, "__class__", stored_class(becomes))
