"""Where each stored class lives. Moving or renaming one changes these tables, and no file."""

#: Each module, below rc_core, with its stored classes.
HOMES = {
    "_core": "MomentPlan",
    "_base._hypothesis_test": "HypothesisTest",
    "_base._summary": "Summary",
    "_data._coding": "Coding",
    "_data._pairs": "Pairs",
    "_data._total": "AverageSlope Slope",
    "analysis._remedy": "Change",
    "_data._terms": "Alias Term Variable",
    "_likelihoods._intervals": "IntervalRows",
    "_likelihoods._error_law": "ErrorLaw",
    "_likelihoods._exact": "ExactRows",
    "_likelihoods._groups": "GroupedRows",
    "_mixture._average": "FittedMixture",
    "_mixture._families": "Joint Product Tied",
    "_mixture._law": "MixtureLaw",
    "_mixture._search": "Candidate",
    "_numerics._first_stage": "ControlFunction FirstStage",
    "_responses._binary": "Binary",
    "_responses._bracketed": "Bracketed",
    "_responses._censored": "Censored",
    "_responses._measured": "Measured",
    "analysis._latent": "LatentAnalysis",
    "_numerics._levels": "Levels",
    "_numerics._scaling": "Affine Scaling",
    "_numerics._study": "Study",
    "_numerics._survey": "Survey",
    "_numerics.groups._fitted": "NormalFit",
    "_numerics.groups._lags": "Lags",
    "_numerics.groups._normal": "NormalModel",
    "_numerics.groups._places": "Places",
    "_numerics.groups._sums": "GroupSums Reduced",
    "_storage._migrations": "CountedMixedFit Lost Seen SmoothedBootstrap",
    "analysis": "Analysis GroupAnalysis",
    "_data._grouped": "Grouped",
    "_likelihoods._classes": "ClassedGroups",
    "classes": "ClassComparison ClassFit",
    "classes._model": "ClassModel",
    "classes._plot": "Shown",
    "classes._search": "Maximum",
    "density": "DensityBootstrap FourierPlan GroupedDensity JointDensity LatentDensity",
    "density._gridded": "Gridded",
    "density._regressors": "Regressors",
    "density.fourier._backprojection": "Inversion Projector",
    "density.fourier._estimator": "FourierEstimator FourierOptions",
    "density.fourier._windows": "Circle Smoother Sphere",
    "density.sieve._estimator": "Sieve",
    "distributions": "Distribution DistributionBatch GaussRules MomentBounds Precise PreciseLaw",
    "distributions._distribution": "Rival Rivals",
    "distributions.laws._bounds": "Canonical",
    "distributions.laws._direct": "Atoms NormalMixture Piecewise",
    "distributions.laws._quadratic_form": "QuadraticForm",
    "distributions.laws._with_atom": "WithAtom",
    "distributions.laws.smooth._axis": "Axis",
    "distributions.laws.smooth._families": "Beta BetaPrime Exponential GeneralizedGamma "
    "InverseGaussian NormalInverseGaussian PearsonIV ScaleMixture",
    "distributions.laws.smooth._law": "Smooth",
    "distributions.laws.smooth._tilt": "Average Products Tilted",
    "distributions.methods._spectrum": "OfAngle",
    "means": "EffectBounds MeanFit MixedFit",
    "means._adaptive": "AdaptiveFit",
    "means._average_slope": "AverageSlopeFit",
    "means._effect": "Interval",
    "means._hildreth_houck": "HildrethHouckFit",
    "means._swamy": "OwnLines SwamyFit",
    "moments": "Coefficient CrossMomentFit MomentBatch MomentBootstrap MomentFit",
    "moments._batch": "BatchCoefficient _Sets",
    "moments._bootstrap": "CoefficientBootstrap",
    "moments._estimate": "Estimate",
    "moments._exact": "ExactMoments",
    "moments._general": "GeneralEstimate",
    "moments._method": "Method",
    "moments._resampling": "Refits",
    "moments._sample": "ArraySample",
    "moments._simultaneous": "SimultaneousEstimate Solution",
    "moments._streams": "DaskSample StreamSample",
}

#: A class's tag is the name under which it was first stored. Here are those that have another now.
RENAMED_CLASSES = {
    "Design": "Projector",
    "Frame": "Affine",
    "GroupRows": "GroupedRows",
    "Mixture": "FittedMixture",
    "Rows": "ExactRows",
    "_Regressors": "Regressors",
}

#: The same for fields, by today's name of the class that has them.
RENAMED_FIELDS = {
    "FittedMixture": {"rows": "data"},
    "LatentDensity": {"_seen": "_response"},
    "Steps": {"_whole": "_study"},
}

#: Modules that formats 1 and 2 name, with their packages, and that exist no more.
GONE = """
    _hypothesis_test _inputs _summary density._fit density._fourier density._frame
    density._inversion density._mixture density._mixture_families density._mixture_fit
    density._sieve density._windows density.fourier._inversion density.grouped._errors
    density.grouped._rows density.mixture density.mixture._families density.mixture._model
    density.mixture._search distributions._bounds distributions._laws distributions.smooth
    distributions.smooth._axis distributions.smooth._families distributions.smooth._law
    distributions.smooth._tilt
"""
