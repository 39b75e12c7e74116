"""The three examples of Beran, Feuerverger and Hall with their tuning, above the default.

Also the README's picture.
"""

import matplotlib.pyplot as plt

import rc_core as rc
from benchmarks.common import IMAGES, quietly

PLAIN = {"standardize": False, "cutoff": 5}
EXAMPLES = {
    "Four modes": (
        rc.datasets.simulate("four-modes", rng=0),
        ("x", "y"),
        0,
        {"bandwidth": 0.2, **PLAIN},
    ),
    "Normal": (
        rc.datasets.simulate("normal", rng=0),
        ("x", "y"),
        0,
        {"bandwidth": (0.25, 2, 1), **PLAIN},
    ),
    "Galton": (
        rc.datasets.load("galton"),
        ("parent", "child"),
        "mean",
        {"bandwidth": 0.7, "cutoff": 10},
    ),
}


def main():
    figure, axes = plt.subplots(2, 3, figsize=(12.5, 8), layout="constrained")
    for (top, bottom), (name, (data, columns, center, tuning)) in zip(
        axes.T, EXAMPLES.items(), strict=True
    ):
        published = rc.fit_density(
            *columns, data=data, center=center, method="fourier", proper=False, **tuning
        )
        default = rc.fit_density(*columns, data=data, center=center)
        for ax, fit, title in ((top, published, "published"), (bottom, default, "default")):
            fit.plot(ax)
            ax.child_axes[0].set_title(f"{name}: {title}")
        bottom.set(xlim=top.get_xlim(), ylim=top.get_ylim())
        spread = published.marginal("slope")
        print(
            f"{name}: slope blur {published.details['blur'][1] ** 0.5:.3f}, peak as a normal's "
            f"sd {0.3989 / spread.pdf(published.modes()[0, 1]):.3f}"
        )
    figure.savefig(IMAGES / "paper-densities.png", dpi=75)

    figure, ax = plt.subplots(figsize=(5.6, 4), layout="constrained")
    rc.fit_density("income", "foodexp", data=rc.datasets.load("engel"), center="mean").plot(ax)
    figure.savefig(IMAGES / "engel.png", dpi=85)


if __name__ == "__main__":
    quietly(main)
