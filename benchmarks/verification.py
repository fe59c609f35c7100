"""Write docs/verification.md: each published value beside ours. Takes about twelve minutes."""

import sys
import tempfile
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import NamedTuple

from common import CONFIGS, row, table
from memory import PROBLEMS, direct, errors, once, over_seeds, share, study_of

sys.path.append(str(CONFIGS.with_name("tests")))

# isort: split
import numpy as np
import published

import slopedist as sd
from slopedist.reliability.active_learning import _learning, _stopping

LENGTH = "model__layers__0__autocorrelation__correlation_length"


class Reference(NamedTuple):
    study: str
    samples: int
    pf: float
    tolerance: float  # as a share of Pf
    published: str = ""
    length: float | None = None  # a correlation length in place of the study's own


REFERENCES = [
    Reference("cho_c_phi", 400_000, 0.0276, 0.10, "2.72% (Deng)"),
    Reference("cho_spectral", 400_000, 0.0276, 0.10),
    Reference("cho_c_phi_exponential", 400_000, 0.0166, 0.12, "1.71% (Cho, quoted second-hand)"),
    Reference("three_layer_clay", 400_000, 0.0451, 0.10, "4.87% (Liu)"),
    Reference("submarine_section", 200_000, 0.0236, 0.15, "0.93% (Zhu), for a geometry that is lost"),
    Reference("infinite_type_1", 400_000, 0.381, 0.03),
    Reference("infinite_type_2", 400_000, 0.163, 0.03),
    Reference("infinite_type_3", 400_000, 0.0781, 0.03),
    Reference("infinite_type_1", 400_000, 0.144, 0.04, length=1),
    Reference("infinite_type_2", 400_000, 0.0543, 0.04, length=1),
    Reference("infinite_type_3", 400_000, 0.0249, 0.04, length=1),
    Reference("rock_planar", 400_000, 0.313, 0.02, "27% (Pandey), for a geometry that is lost"),
    Reference("zhu_eq11", 10_000_000, 3.6215e-3, 0.02, "0.362% (Zhu)"),
]


def difference(ours, theirs, tolerance):
    error = ours / theirs - 1
    text = f"{error:+.1%} of ±{tolerance:.1%}"
    return text if abs(error) <= tolerance else f"{text}: **missed**"


def factors_of_safety():
    print("""
## Factors of safety

By `slopedist check` at default settings, for each row of `configs/factors_of_safety.csv`. Each row is also a test. The
slopes under `published/` are from the Slide2, SLOPE/W and RS2 verification manuals and from papers, as xslope's
verification pages quote them, so those figures are second-hand. Without a search, the study keeps its own surface or
search. Most published searches leave out circles that run along the base; a row that needs the same says so.""")
    table("Study", "Method", "Search", "Ours", "Published", "Difference", "Source")
    for case in published.ROWS:
        fs = sd.check(published.study_of(case)).fs
        theirs = float(case["fs"])
        tolerance = float(case["relative_tolerance"])
        search = case["search"]
        if case["composite"]:
            search += ", `composite = false`"
        cells = [f"{fs:.3f}", theirs, difference(fs, theirs, tolerance)]
        row(case["case"], case["method"], search, *cells, case["source"])
    print("\nOn acads_3a the free search finds a lower surface than the referees' range of 1.24 to 1.27.")
    for case in published.ROWS:
        if case["missed"]:
            print(f"\n{case['case']}: {case['missed']}")


def probabilities():
    print("\n## Failure probabilities\n\nBy direct Monte Carlo, with standard errors. The reference is an")
    print("independent program with exact fields and 24,000 to 37,000 circles; for zhu_eq11, quadrature.")
    table("Study", "Ours", "Mean, standard deviation of FS", "Reference", "Difference", "Published")
    for reference in REFERENCES:
        settings = {LENGTH: reference.length} if reference.length else {}
        fs = direct(reference.study, reference.samples, **settings)[0]
        is_slope = reference.study != "zhu_eq11"  # a limit state fails under zero, and has no FS
        failed = fs < (1 if is_slope else 0)
        row(
            f"{reference.study}, length {reference.length} m" if reference.length else reference.study,
            share(failed),
            f"{fs.mean():.3f}, {fs.std():.3f}" if is_slope else "",
            f"{100 * reference.pf:.3g}%",
            difference(np.mean(failed), reference.pf, reference.tolerance),
            reference.published,
        )
    print("\nOur circles crowd around the critical ones, so three_layer_clay comes out above its reference. At its own")
    print("10,000 samples the standard error is 4% of Pf, and a run can land outside the band.")


def lash():
    print("\n### Duncan's LASH slope\n")
    print("Its unit weight and the gradient of its strength are normal, with standard deviations of 3.3 pcf and")
    print("1.2 psf/ft. Our circle is a fit to the drawn surface.")
    table("By", "FS at the means", "Pf")
    uncertain = {
        "model__layers__0__unit_weight": {"distribution": "normal", "mean": 100, "std": 3.3},
        "model__layers__0__cohesion__gradient": {"distribution": "normal", "mean": 9.8, "std": 1.2},
    }
    fs = direct("published/duncan_lash", 100_000, **uncertain)[0]
    row("slopedist", f"{sd.check(study_of('published/duncan_lash')).fs:.3f}", share(fs < 1))
    row("Slide2", 1.157, "13.96%")
    row("Duncan", 1.17, "18%")


def explicit():
    print("\n## Explicit limit states\n\n`configs/limit_states.jsonl`, by one run of subset simulation to a COV of 3%.")
    table("Problem", "Ours", "Published", "Source")
    for name, problem in PROBLEMS.items():
        (run,) = over_seeds(name, 1, method="subset", target_cov=0.03, max_evaluations=10_000_000)
        row(name, f"{run['pf']:.3e}", f"{problem['pf']:.3e}", problem["source"])


def papers():
    print("\n## The papers\n")
    print("The accuracy of each paper's surrogate is in [benchmarks](benchmarks.md#active-learning).")
    ouyang()
    zhu()
    liu_and_huang()
    deng_and_pandey()


def ouyang():
    print("\n### Ouyang et al.\n\nThe positions of samples A to E are lost, and ours are assumed.")
    print("The paper's 200 realizations give a far wider spread than any other study of this slope, so only")
    print("the fall of that spread is reproduced.")
    table("Samples", "Kriging: COV of FS, Pf", "Patching", "Published")
    header, *lines = (CONFIGS / "ouyang_samples.csv").read_text().splitlines()
    with tempfile.TemporaryDirectory() as folder:
        for names, paper in (
            ("", "0.183, 14%"),
            ("AE", "0.161, 12%"),
            ("ACE", "0.127, 7%"),
            ("ABCDE", "0.123, 5%"),
        ):
            path = Path(folder, f"{names}.csv")
            chosen = [line for line in lines if line[0] in names]
            path.write_text("\n".join([header, *chosen]))
            settings = {"fields__measurements": str(path) if names else None}
            runs = (
                direct("ouyang_conditional", 40_000, fields__conditioning=how, **settings)[0]
                for how in ("kriging", "patching")
            )
            row(names or "none", *(f"{fs.std() / fs.mean():.3f}, {np.mean(fs < 1):.2%}" for fs in runs), paper)


def zhu():
    print("\n### Zhu et al.\n")
    print("As in the paper, the critical plane lies deepest for type 1 and is most spread for type 2,")
    print("and Pf falls as the correlation length grows.")
    lengths = (0.3, 0.5, 1, 2, 4)
    table(
        "Type",
        "Depth of the critical plane: mean, standard deviation",
        *(f"Pf at {length} m" for length in lengths),
    )
    with tempfile.TemporaryDirectory() as folder:
        for n in (1, 2, 3):
            depth = sd.run(study_of(f"infinite_type_{n}", output__fields=False), f"{folder}/{n}").depth.values
            pf = (np.mean(direct(f"infinite_type_{n}", 100_000, **{LENGTH: length})[0] < 1) for length in lengths)
            row(n, f"{depth.mean():.1f} m, {depth.std():.1f} m", *(f"{value:.1%}" for value in pf))


def liu_and_huang():
    fs, area = direct("three_layer_clay", 400_000)
    print(f"""
### Liu and Huang

The paper calls the slope 14.3 m high, but 6 m at 1:3 over three layers of 4.5 m gives its cell counts and its FS. Its
"autocorrelation distances" are taken as scales of fluctuation. Its risk of 12.0 m² is not reproduced: ours is
{np.mean(area * (fs < 1)):.1f}, and the reference's 8.7. Nor are its 29 terms, or its standard deviation of FS of 1.185.

With δ = +0.84, as its Eq. 2 reads, the candidates leave out the points nearest to the limit state. We use -0.84.""")
    table("δ", "Error of Pf over 16 seeds: median, worst")
    for delta in (0.84, -0.84):
        _learning.SIGNIFICANT = _stopping.SIGNIFICANT = delta
        runs = [once("liu_multiple_kriging", "{}", seed) for seed in range(1, 17)]
        row(delta, ", ".join(errors(runs, np.mean(fs < 1))))


def deng_and_pandey():
    print("""
### Deng et al., and Pandey et al.

Deng's Eq. 2 lacks a factor π: its lengths give its Pf only as scales of fluctuation. Pandey's geometry and the bounds
of its truncated exponentials are lost; the assumed ones give its FS at the means, but not its Pf.""")


with redirect_stdout(page := StringIO()):
    print("# Verification\n\n`python benchmarks/verification.py` writes this page.")
    factors_of_safety()
    probabilities()
    lash()
    explicit()
    papers()
(CONFIGS.parent / "docs/verification.md").write_text(page.getvalue(), encoding="utf-8")
