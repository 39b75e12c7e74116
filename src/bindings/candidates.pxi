cdef extern from "distributions/methods/matching.h" nogil:
    int rc_match_beta(rc_smooth *)
    int rc_match_gamma(rc_smooth *)
    int rc_match_lognormal(rc_smooth *)
    int rc_match_generalized_gamma(rc_smooth *, double)
    int rc_match_normal_inverse_gaussian(rc_smooth *, double, double)
    int rc_match_pearson_within(rc_smooth *, const double *, int)

cdef extern from "distributions/methods/scale_mixture.h" nogil:
    int rc_scale_mixture(rc_smooth *, const double *, int, int)

cdef extern from "distributions/methods/reference_tilt.h" nogil:
    size_t rc_tilt_work(int, size_t)
    int rc_tilt_masses(rc_smooth *, const double *, double *, size_t, double *)

cdef extern from "distributions/methods/candidates.h" nogil:
    enum: RC_CANDIDATES

    ctypedef struct rc_target:
        double below, above
        int order
        double moments[RC_MAX_TILT + 1]
        double alpha[RC_MAX_TILT]
        double root_beta[RC_MAX_TILT]

    ctypedef struct rc_candidate:
        rc_smooth law
        int start, foretells
        double move, weight

    size_t rc_candidates_work(int)
    int rc_candidates(const rc_target *, rc_candidate *, double *)
    void rc_prepare_tilt(const rc_target *, int, rc_smooth *)


cdef tuple family_of(const rc_smooth *law):
    cdef int k, size = 3 + 2 * <int> law.shape[2] if law.family == RC_SCALE_MIXTURE else 4
    return law.below, law.above, law.family, tuple([law.shape[k] for k in range(size)])


def matched(str name not None, double below, double above, const double[::1] moments not None):
    """A family's member for standardised moments, or None; see matching.h and scale_mixture.h.

    It is given as its two ends, its code and its shape.
    """
    cdef rc_smooth law
    cdef int order = moments.shape[0] - 1, found
    require(order >= 2 and below > 0 and above > 0, "no law to match")
    cdef double skewness = moments[3] if order > 2 else 0
    cdef double kurtosis = moments[4] if order > 3 else NAN
    law.below, law.above = below, above
    if name == "beta":
        found = rc_match_beta(&law)
    elif name == "gamma":
        found = rc_match_gamma(&law)
    elif name == "lognormal":
        found = rc_match_lognormal(&law)
    elif name == "generalised gamma":
        found = rc_match_generalized_gamma(&law, skewness)
    elif name == "normal inverse Gaussian":
        found = rc_match_normal_inverse_gaussian(&law, skewness, kurtosis)
    elif name == "pearson":
        found = rc_match_pearson_within(&law, &moments[0], order)
    else:
        require(name in ("gamma-mixture", "lognormal-mixture"), "an unknown family")
        found = rc_scale_mixture(&law, &moments[0], order, name == "lognormal-mixture")
    return family_of(&law) if found else None


@cython.final
cdef class TiltTarget:
    """The rc_target of candidates.h."""

    cdef rc_target target

    def __cinit__(self, double below, double above, const double[::1] moments not None,
                  const double[::1] alpha not None, const double[::1] root_beta not None):
        cdef int k, order = moments.shape[0] - 1
        require(2 <= order <= RC_MAX_TILT and below > 0 and above > 0
                and alpha.shape[0] >= (order + 1) // 2 and root_beta.shape[0] > order // 2,
                "a target out of range")
        self.target.below, self.target.above, self.target.order = below, above, order
        for k in range(order + 1):
            self.target.moments[k] = moments[k]
            if k % 2:
                self.target.alpha[k // 2] = alpha[k // 2]
            else:
                self.target.root_beta[k // 2] = root_beta[k // 2]

    def candidates(self):
        """For each: its start, family, tilt (knee, damping, multipliers), offset and verdict.

        The verdict is whether it foretells, its move and its weight.
        """
        cdef rc_candidate found[RC_CANDIDATES]
        cdef Workspace work = Workspace(rc_candidates_work(self.target.order))
        cdef int i, k, count
        cdef rc_smooth *law
        with nogil:
            count = rc_candidates(&self.target, found, work.data)
        results = []
        for i in range(count):
            law = &found[i].law
            tilt = law.knee, law.damping, [law.multipliers[k] for k in range(law.order + 1)]
            results.append((found[i].start, family_of(law), tilt if law.order else None, law.offset,
                            (bool(found[i].foretells), found[i].move, found[i].weight)))
        return results

    def tilted_masses(self, const double[::1] z not None, const double[::1] logs not None):
        """The logs of masses on the points z once they are tilted to have the moments, or None."""
        require(0 < z.shape[0] == logs.shape[0], "masses that do not fit their points")
        cdef rc_smooth law
        cdef Workspace work = Workspace(rc_tilt_work(self.target.order, z.shape[0]))
        result = np.array(logs)
        cdef double[::1] tilted = result
        cdef bint done
        with nogil:
            rc_prepare_tilt(&self.target, self.target.order, &law)
            done = rc_tilt_masses(&law, &z[0], &tilted[0], z.shape[0], work.data)
        return result if done else None
