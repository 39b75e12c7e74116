"""The reconstruction methods on the same exact moments: a table of cdf errors, and a picture."""

from fractions import Fraction
from math import factorial

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import rc_core as rc
from benchmarks.common import IMAGES, print_table, quietly
from tests.reference.moments import beta_moments, mixed, normal_moments

METHODS = ("hausdorff", "legendre", "fourier", "discrete", "maxent", "auto")
HALF = Fraction(1, 2)
# Moments to order 30, the support, the equal components of the truth, and the range to draw.
CASES = {
    "½Beta(4, 12) + ½Beta(12, 4)": (
        mixed(beta_moments(4, 12, 30), beta_moments(12, 4, 30)),
        (0, 1),
        [stats.beta(4, 12), stats.beta(12, 4)],
        (0, 1),
    ),
    "Beta(½, ½)": (beta_moments(HALF, HALF, 30), (0, 1), [stats.beta(0.5, 0.5)], (0.005, 0.995)),
    "Beta(300, 500)": (beta_moments(300, 500, 30), (0, 1), [stats.beta(300, 500)], (0.25, 0.5)),
    "N(10, 0.1²)": (
        normal_moments(10, Fraction(1, 100), 30),
        None,
        [stats.norm(10, 0.1)],
        (9.5, 10.5),
    ),
    "gamma(2)": ([factorial(k + 1) for k in range(31)], (0, None), [stats.gamma(2)], (0, 10)),
}


def main():
    figure, axes = plt.subplots(len(CASES), len(METHODS), figsize=(11, 8), layout="constrained")
    rows = []
    for panels, (name, (moments, support, parts, ends)) in zip(axes, CASES.items(), strict=True):
        grid = np.linspace(*ends, 2001)
        cdf, pdf = (np.mean([getattr(p, f)(grid) for p in parts], axis=0) for f in ("cdf", "pdf"))
        rows.append([name])
        for ax, method in zip(panels, METHODS, strict=True):
            ax.set(xticks=[], yticks=[], xlim=ends, ylim=(0, 1.25 * pdf.max()))
            ax.fill_between(grid, pdf, color="0.85")
            try:
                law = rc.from_moments(moments, support=support, method=method)
            except rc.InputError:
                ax.text(0.5, 0.5, "needs a\nbounded support", ha="center", transform=ax.transAxes)
                rows[-1].append("n/a")
                continue
            if law.discrete:
                ax.vlines(law.atoms, 0, law.weights / np.gradient(law.atoms))
            else:
                ax.plot(grid, law.pdf(grid))
            rows[-1].append(f"{np.abs(law.cdf(grid) - cdf).max():.0e}")
        panels[0].set_ylabel(name.replace(" + ", "\n+ "), fontsize="small")
    for ax, method in zip(axes[0], METHODS, strict=True):
        ax.set_title(method)
    figure.savefig(IMAGES / "reconstruction.png", dpi=80)
    print_table(["Law", *METHODS], rows)


if __name__ == "__main__":
    quietly(main)
