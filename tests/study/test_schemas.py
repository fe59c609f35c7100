"""The JSON Schemas for editors accept what slopedist reads, and mark keys and values that it refuses."""

import json
import tomllib

import pytest
from helpers import CONFIGS
from jsonschema import Draft4Validator
from pydantic import ValidationError

import slopedist as sd
from slopedist.driver._cluster_file import ClusterFile

REPOSITORY = CONFIGS.parent
STUDY_SCHEMA = json.loads((REPOSITORY / "docs/study.schema.json").read_text(encoding="utf-8"))
CLUSTER_SCHEMA = json.loads((REPOSITORY / "docs/cluster.schema.json").read_text(encoding="utf-8"))

SOIL = {"unit_weight": 20, "cohesion": 10}
INFINITE = {"angle": 25, "depth": 3, "layers": [SOIL]}


def study(soil=None, model=None, **top_level):
    """The content of a file with a section. It has no `kind`."""
    section = {"ground": [[0, 15], [10, 15], [20, 5], [30, 5]], "base": 0, "layers": [SOIL | (soil or {})]}
    return {"model": section | (model or {}), **top_level}


GOOD_STUDIES = {
    "a section without kind": study(),
    "one number for a pair": study(fields={"cell_size": 0.5}),
    "a pair": study(fields={"cell_size": [1, 0.5]}),
    "a trend": study(soil={"cohesion": {"mean": 8, "gradient": 1.5, "datum": "Top"}}),
    "a whole number with an exponent": study(reliability={"samples": 1e6}),
    "other spellings": study(reliability={"method": "Monte Carlo"}, fields={"generator": "Karhunen-Loève"}),
    "a kind in capitals": {"model": {"kind": "Infinite"} | INFINITE},
    "errors by property": study(fields={"measurement_error": {"cohesion": 0.1}}),
    "a bound that is allowed": study(soil={"friction_angle": 89, "ru": 0}),
}
BAD_STUDIES = {
    "no model": {},
    "an unknown key": study(soil={"cohesoin": 3}),
    "a key in the wrong table": study(samples=3),
    "an unknown name": study(stability={"method": "bishops"}),
    "an unknown kind": study(model={"kind": "wedge"}),
    "an infinite slope without kind": {"model": INFINITE},
    "text for a number": study(soil={"cohesion": "10"}),
    "a boolean for a number": study(model={"base": False}),
    "a negative spread": study(soil={"cohesion": {"distribution": "normal", "mean": 10, "cov": -0.3}}),
    "a friction angle out of range": study(soil={"friction_angle": 95}),
    "an excluded minimum": study(soil={"unit_weight": 0}),
    "an excluded maximum": study(soil={"ru": 1}),
    "a fraction for a count": study(reliability={"samples": 100.5}),
    "half a point": study(model={"ground": [[0, 15], [30]]}),
    "no layers": study(model={"layers": []}),
    "an unknown property": study(fields={"measurement_error": {"su": 0.1}}),
    "a shell line": study(stability={"method": "external", "command": "solver --quiet"}),
}
GOOD_CLUSTER_FILES = [{}, {"walltime": 90}, {"setup": "module load python"}, {"setup": ["a", "b"]}, {"kind": "SLURM"}]
BAD_CLUSTER_FILES = [{"partition": "short"}, {"jobs": 0}, {"memory": 8}, {"tls": "yes"}, {"kind": "pbs"}]


def errors(content, schema):
    return [error.message for error in Draft4Validator(schema).iter_errors(content)]


@pytest.mark.parametrize("schema", [STUDY_SCHEMA, CLUSTER_SCHEMA], ids=["study", "cluster"])
def test_a_schema_is_draft_4_without_nulls(schema):
    Draft4Validator.check_schema(schema)
    assert "null" not in json.dumps(schema)


@pytest.mark.parametrize(
    ("folder", "schema"),
    [
        pytest.param("configs", STUDY_SCHEMA, id="configs"),
        pytest.param("tests/faults", STUDY_SCHEMA, id="faults"),
        pytest.param("slopedist/study/examples", STUDY_SCHEMA, id="examples"),
        pytest.param("slurm", CLUSTER_SCHEMA, id="slurm"),
    ],
)
def test_each_shipped_file_fits_its_schema(folder, schema):
    paths = sorted((REPOSITORY / folder).rglob("*.toml"))
    assert paths
    for path in paths:
        assert not errors(tomllib.loads(path.read_text(encoding="utf-8")), schema), path


@pytest.mark.parametrize("name", GOOD_STUDIES)
def test_a_good_study_passes_both(name):
    sd.Study.model_validate(GOOD_STUDIES[name])
    assert not errors(GOOD_STUDIES[name], STUDY_SCHEMA)


@pytest.mark.parametrize("name", BAD_STUDIES)
def test_a_bad_study_fails_both(name):
    with pytest.raises(ValidationError):
        sd.Study.model_validate(BAD_STUDIES[name])
    assert errors(BAD_STUDIES[name], STUDY_SCHEMA)


@pytest.mark.parametrize("content", GOOD_CLUSTER_FILES, ids=str)
def test_a_good_cluster_file_passes_both(content):
    ClusterFile.model_validate(content)
    assert not errors(content, CLUSTER_SCHEMA)


@pytest.mark.parametrize("content", BAD_CLUSTER_FILES, ids=str)
def test_a_bad_cluster_file_fails_both(content):
    with pytest.raises(ValidationError):
        ClusterFile.model_validate(content)
    assert errors(content, CLUSTER_SCHEMA)
