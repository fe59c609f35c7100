"""Fitting a study, and writing the result as a study file and a page of figures."""

import os
from pathlib import Path

from slopedist._errors import InputError
from slopedist.driver._fit import fit_site
from slopedist.driver._fit_result import Fit, fit_result
from slopedist.report._drafts import draft_of
from slopedist.study._load import changed, read_toml_text
from slopedist.study._study import Study
from slopedist.study._writing import as_comments, study_text

_NOTES_HEADING = "# --- From slopedist fit, which rewrites all under this line ---\n"


def fit(study: Study, output: str | os.PathLike[str] | None = None) -> Fit:
    """Fit the statistics of a study's soil to its measurements.

    Each property that has readings in a layer gets a mean, any trend, a COV and an autocorrelation, by restricted
    likelihood with weak priors. The mean and the COV are written as uncertain values, so that a run's Pf includes the
    doubt that the readings leave. See docs/fitting.md.

    Parameters
    ----------
    study : Study
        A section or an infinite slope, with ``fields.measurements``. A property's value in it is only a placeholder,
        but for its distribution, its datum, and a strength of zero, which stays.
    output : path, optional
        A ``.toml`` file to write the fitted study to. The comments of the study's own file are kept. A page of
        figures is written beside it, with ``_fit.html`` in place of that ending.

    Returns
    -------
    Fit
        The fitted study, its statistics with their intervals, and any warnings.

    Raises
    ------
    InputError
        If the measurements cannot be read, if no property has three readings in a layer, or if the output cannot be
        written or is the study's own file.

    Examples
    --------
    >>> import pathlib
    >>> import slopedist as sd
    >>> _ = pathlib.Path("vanes.csv").write_text("depth,su\\n0.5,31\\n1.5,24\\n2.5,35\\n3.5,27")
    >>> slope = sd.Infinite(angle=15, depth=4, layers=[sd.Layer(unit_weight=18, cohesion=20)])
    >>> fitted = sd.fit(sd.Study(model=slope, fields={"measurements": "vanes.csv"}), "fitted.toml")
    >>> mean = fitted.study.model.layers[0].cohesion.mean
    >>> mean.distribution, 27 < mean.mean < 33
    ('lognormal', True)
    >>> sd.load_study("fitted.toml") == fitted.study
    True
    """
    if output is None:
        return fit_result(study, fit_site(study))
    from slopedist.report._fit_page import fit_page  # Matplotlib takes longer to load than most fits do.

    target = Path(output).expanduser()
    source = study._folder / Path(study._file).name if study._file else None
    if source and target.exists() and source.exists() and target.samefile(source):
        raise InputError("this is the study itself; write the fit to another file", file=os.fspath(output))
    with draft_of(output, (".toml",)) as study_draft, draft_of(page_of(target), (".html",)) as page_draft:
        site = fit_site(study)
        result = fit_result(study, site)
        study_draft.write_text(_text(result, source, target), encoding="utf-8", errors="replace")
        page_draft.write_text(fit_page(result, site), encoding="utf-8", errors="replace")
    return result


def page_of(study_file: Path) -> Path:
    """The page of a fitted study. A run's report has the plain name."""
    return study_file.with_name(f"{study_file.stem}_fit.html")


def _text(result: Fit, source: Path | None, target: Path) -> str:
    study = _with_paths_from(result.study, target.absolute().parent)
    original = read_toml_text(source) if source and source.is_file() else ""
    original, _, _ = original.partition(_NOTES_HEADING)
    text = study_text(study, original)
    labels = "; ".join(statistics["label"] for statistics in result.statistics)
    notes = [f"Fitted: {labels}. Judge the fit by {page_of(target).name}.", *result.warnings]
    return f"{text.rstrip()}\n\n{_NOTES_HEADING}{as_comments(notes)}"


def _with_paths_from(study: Study, folder: Path) -> Study:
    """The study, with the names of its tables as a file in this folder must give them."""
    if folder.resolve() == study._folder.resolve():
        return study

    def moved(name: str) -> str:
        return name if os.path.isabs(name) else os.path.relpath(study._folder.resolve() / name, folder.resolve())

    overrides: dict[str, str | list[str]] = {}
    if given := study.fields.measurements:
        overrides["fields.measurements"] = moved(given) if isinstance(given, str) else list(map(moved, given))
    if isinstance(pore_pressures := getattr(study.model, "pore_pressures", None), str):
        overrides["model.pore_pressures"] = moved(pore_pressures)
    return changed(study, overrides)
