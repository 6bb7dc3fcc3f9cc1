"""The figures in docs/copulas.md. Run `python -m benchmarks.copulas [EXPERIMENT]...`."""

import os
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy import special

from benchmarks import chosen
from geocensor.analysis.goodness import goodness_of_fit
from geocensor.analysis.variograms import rank_variogram
from geocensor.dependence.copulas import GaussianCopula, VCopula
from geocensor.dependence.correlation import Exponential
from geocensor.dependence.pairwise import ASYMMETRY_WORTH_TRYING, asymmetry_evidence, fit_pairwise
from geocensor.dependence.sampler import sample_latent
from tests.dependence.copula_cases import (
    BARDOSSY,
    COPULAS,
    SIDE,
    brute_force_error,
    censor,
    field,
    mixture_cdf,
    ranked,
)

SHARES = (0.0, 0.55, 0.85)
START = Exponential(0.5, 20_000)
MODELS = {**BARDOSSY, "gaussian": (GaussianCopula(), Exponential(0.7, 20_000))}


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def exactness():
    """The worst error of the predictive CDF over six configurations of 3 to 8 wells."""
    nuggets = (0.01, 0.05, 0.2, 0.5)
    row("Copula", *nuggets)
    for name, copula in COPULAS.items():
        errors = [
            max(brute_force_error(copula, nugget, count) for count in range(3, 9))
            for nugget in nuggets
        ]
        row(name, *(f"{error:.3f}" for error in errors))


def recovery():
    """Medians and quartiles of the parameters fitted to 12 fields, with the marginal known."""
    row("Set", "Non-detects", "m", "k", "Sill", "Scale (km)")
    for name, (copula, correlation) in BARDOSSY.items():
        fields = [field(copula, correlation, 2000, np.random.default_rng(i)) for i in range(12)]
        row(name, "true", copula.m, copula.k, correlation.sill, correlation.scale / 1000)
        for share in SHARES:
            fits = [fit_pairwise(at, *censor(scores, share), "v", START) for at, scores in fields]
            found = [(fold.m, fold.k, part.sill, part.scale / 1000) for fold, part in fits]
            quartiles = np.quantile(found, [0.5, 0.25, 0.75], axis=0).T
            forms = ["{:.2f} ({:.2f} to {:.2f})"] * 3 + ["{:.0f} ({:.0f} to {:.0f})"]
            cells = [form.format(*each) for form, each in zip(forms, quartiles, strict=True)]
            row("", f"{share:.0%}", *cells)


def held_out(points, scores, share, family):
    """Fit to 2,000 wells, then score the rest: coverage, and CRPS of the rank above the limit."""
    wells, targets, truth = points[:2000], points[2000:], scores[2000:, None]
    bounds = censor(scores[:2000], share)
    model = fit_pairwise(wells, *bounds, family, START)
    values = sample_latent(wells, *bounds, *model, draws=256).values
    levels = special.ndtri(share + (1 - share) * (np.arange(20) + 0.5) / 20)
    asked = np.hstack([truth, np.tile(levels, (len(truth), 1))])
    cdf = mixture_cdf(wells, values, *model, targets, asked)
    return np.mean(np.abs(cdf[:, 0] - 0.5) < 0.4), np.mean((cdf[:, 1:] - (truth <= levels)) ** 2)


def calibration():
    """Three fields of 2,000 wells and 1,000 held out, with scores from ranks."""
    row("Set", "Non-detects", "Coverage", "CRPS gain of v (%)", "Evidence")
    for name, model in MODELS.items():
        fields = [field(*model, 3000, np.random.default_rng(i)) for i in range(3)]
        for share in SHARES:
            results = []
            for points, scores in fields:
                scores = ranked(scores)
                covered, crps = held_out(points, scores, share, "v")
                plain = held_out(points, scores, share, "gaussian")[1]
                evidence = asymmetry_evidence(points[:2000], *censor(scores[:2000], share), START)
                results.append((covered, 100 * (1 - crps / plain), evidence))
            coverage, *others = np.transpose(results)
            listed = (", ".join(f"{value:.1f}" for value in each) for each in others)
            row(name, f"{share:.0%}", f"{coverage.mean():.1%}", *listed)
    print(f"A v-copula is worth trying from an evidence of {ASYMMETRY_WORTH_TRYING}.")


def mixing():
    """How far the CDFs of two seeds differ at 300 points, among 600 wells 4 km apart."""
    levels = np.linspace(-2, 2, 9)
    row("Copula", "Nugget", *(f"{share:.0%} non-detects" for share in SHARES))
    for name, copula in COPULAS.items():
        for nugget in (0.3, 0.01):
            model, cells = (copula, Exponential(1 - nugget, 35_000)), []
            points, scores = field(*model, 900, np.random.default_rng(0), side=100_000)
            wells, targets = points[:600], points[600:]
            for share in SHARES:
                bounds = censor(scores[:600], share)
                runs = [sample_latent(wells, *bounds, *model, seed=seed) for seed in (0, 1)]
                cdfs = [mixture_cdf(wells, run.values, *model, targets, levels) for run in runs]
                gap = np.abs(cdfs[0] - cdfs[1]).max(axis=1)
                cells.append(f"{gap.mean():.3f} / {gap.max():.3f} / {runs[0].disagreement:.3f}")
            row(name, nugget, *cells)


def level():
    """The share of fields with a p-value of at most 0.05, from 19 replicates."""
    strong = (VCopula(0.0, 2.0), Exponential(0.95, 25_000))
    row(
        "Field",
        "Wells",
        "Tested",
        "Non-detects",
        "Fields",
        "CvM",
        "KS",
        "CvM by class",
        "KS by class",
    )
    for name, model, wells, family, count in (
        ("gaussian", MODELS["gaussian"], 400, "gaussian", 100),
        ("deethylatrazine", MODELS["deethylatrazine"], 400, "v", 20),
        ("strongly asymmetric", strong, 2000, "gaussian", 10),
    ):
        for share in SHARES:
            overall, by_class = [], []
            for seed in range(count):
                rng = np.random.default_rng([seed, int(100 * share)])
                points, scores = field(*model, wells, rng)
                bounds = censor(ranked(scores), share)
                fitted = fit_pairwise(points, *bounds, family, START)
                test = goodness_of_fit(points, *bounds, fitted, replicates=19, seed=seed)
                both = (test.cramer_von_mises, test.kolmogorov_smirnov)
                overall.append([each.overall <= 0.05 for each in both])
                by_class.append([np.mean(each.p_values <= 0.05) for each in both])
            rates = np.mean(np.hstack([overall, by_class]), axis=0)
            row(name, wells, family, f"{share:.0%}", count, *(f"{rate:.0%}" for rate in rates))


def timed(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return f"{time.process_time() - start:.1f}"


def speed():
    """CPU seconds with 55% non-detects, once the kernels are compiled."""
    model, rng = BARDOSSY["deethylatrazine"], np.random.default_rng(0)
    brute_force_error(model[0], 0.3, 3)
    row("Wells", "Screen", "Fit", "Variogram", "Sampling", "Test, Gaussian", "Test, v")
    for count in (500, 2000, 3500):
        points, scores = field(*model, count, rng)
        wells = points, *censor(scores, 0.55)
        row(
            count,
            timed(asymmetry_evidence, *wells, START),
            timed(fit_pairwise, *wells, "v", START),
            timed(rank_variogram, *wells, model),
            timed(sample_latent, *wells, *model),
            timed(goodness_of_fit, *wells, fit_pairwise(*wells, "gaussian", START)),
            timed(goodness_of_fit, *wells, model),
        )
    # Independent wells: so many cannot be simulated exactly.
    wells = rng.uniform(0, SIDE, (100_000, 2)), *censor(rng.standard_normal(100_000), 0.55)
    row(
        100_000,
        timed(asymmetry_evidence, *wells, START),
        timed(fit_pairwise, *wells, "v", START),
        timed(rank_variogram, *wells, model),
    )


if __name__ == "__main__":
    for experiment in chosen(exactness, recovery, calibration, mixing, level, speed):
        print(f"\n{experiment.__doc__}\n")
        experiment()
