"""Bad input gets exit status 2 and one line that names file, key and cause, before any work."""

import pytest
from helpers import CHO, case, invoke, invoke_json

import slopedist as sd

SOIL = "model.layers.0"
LOGNORMAL = '{distribution = "lognormal", mean = 20, cov = 0.05}'
IMPOSSIBLE_RHOS = ", ".join(
    f'{{between = ["{a}", "{b}"], rho = -0.7}}'
    for a, b in [("cohesion", "friction_angle"), ("cohesion", "unit_weight"), ("friction_angle", "unit_weight")]
)

# The settings, and then the key and the cause that the message must name.
BAD = [
    ([f"{SOIL}.cohesoin=3"], f"{SOIL}.cohesoin", 'did you mean "cohesion"'),
    (["samples=3"], "samples", "belongs in [reliability]"),
    ([f"{SOIL}.cohesion.cov=-0.3"], f"{SOIL}.cohesion.cov", "greater than or equal to 0"),
    ([f"{SOIL}.cohesion.mean=nan"], f"{SOIL}.cohesion.mean", "finite"),
    ([f"{SOIL}.cohesion.mean=-1"], f"{SOIL}.cohesion.mean", "positive"),
    ([f"{SOIL}.cohesion.gradient=-2"], f"{SOIL}.cohesion", "positive"),
    ([f"{SOIL}.cohesion.distribution=lognormel"], f"{SOIL}.cohesion.distribution", 'did you mean "lognormal"'),
    ([f"{SOIL}.unit_weight=true"], f"{SOIL}.unit_weight", "must be a number"),
    ([f"{SOIL}.unit_weight=0"], f"{SOIL}.unit_weight", "greater than 0"),
    ([f"{SOIL}.friction_angle.mean=95"], f"{SOIL}.friction_angle.mean", "at most 89"),
    (
        [f"{SOIL}.unit_weight={LOGNORMAL}", f"{SOIL}.cross_correlation=[{IMPOSSIBLE_RHOS}]"],
        "cross_correlation",
        "cannot hold",
    ),
    ([f"{SOIL}.cross_correlation.0.rho=-0.99"], "cross_correlation.0.rho", "only be correlated between"),
    ([f"{SOIL}.cohesion=10"], "cross_correlation.0.between", "not an uncertain value"),
    ([f"{SOIL}.autocorrelation.scale_of_fluctuation=[40, 0]"], "scale_of_fluctuation", "greater than 0"),
    ([f"{SOIL}.top=3"], SOIL, "first layer"),
    (["model.layers.4.cohesion=1"], "model.layers.4", "entries 0 to 0"),
    (["model.ground=[[0, 15], [12, 15], [10, 5], [30, 5]]"], "model.ground", "overhangs"),
    (["model.ground=[[0, 15], [30, 15]]"], "model.ground", "flat"),
    (["model.ground=[[0, 15], [30]]"], "model.ground.1", "pair"),
    (["model.base=6"], "model.base", "lowest ground"),
    (["model.tension_crack={depth = 1, water_depth = 2}"], "model.tension_crack.water_depth", "exceed"),
    (["model.surcharges=[{x = [40, 50], pressure = 5}]"], "model.surcharges.0.x", "no part"),
    (["stability.circle={center = [15, 60], radius = 5}"], "stability.circle", "misses the slope"),
    (["stability.circle={center = [25, 8], radius = 4}"], "stability.circle", "nothing drives"),
    (["stability.circle={center = [20, 30], radius = 29}"], "stability.circle", "side of the model"),
    (["stability.circle={center = [15, 10], radius = 8}"], "stability.circle", "overhangs"),
    (["fields.cell_size=0.001"], "fields.cell_size", "the limit is 500,000"),
    (["stability.surfaces=1e9"], "stability.surfaces", "200000"),
    (["stability.surfaces=200000", "stability.slices=1000"], "stability", "slices in all"),
    (["reliability.samples=1e12"], "reliability.samples", "1000000000"),
    (["reliability.samples=0.5"], "reliability.samples", "integer"),
]


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize(("settings", "key", "cause"), BAD, ids=[settings[-1][:50] for settings, _, _ in BAD])
def test_a_bad_value(command, settings, key, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = invoke(command, CHO, "--json", *(f"--set={setting}" for setting in settings))
    assert result.exit_code == 2
    assert result.stdout == ""
    assert not list(tmp_path.iterdir())
    (message,) = result.stderr.splitlines()
    assert str(CHO) in message
    assert key in message
    assert cause in message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot be read"),
        (b"[model\n", "line 1"),
        (b"", "model: this key is required"),
        (b"\n# 30\xb0", "line 2"),
    ],
)
def test_a_bad_file(content, cause, tmp_path):
    if content is not None:
        (tmp_path / "study.toml").write_bytes(content)
    result = invoke("check", tmp_path / "study.toml")
    assert result.exit_code == 2
    assert "study.toml" in result.stderr
    assert cause in result.stderr


def test_a_layer_with_no_soil_is_named():
    layers = [{"unit_weight": 20, "cohesion": 10}, {"unit_weight": 20, "cohesion": 5, "top": -4}]
    with pytest.raises(sd.InputError, match=r"model\.layers\.1: no soil"):
        sd.check(case("cho_c_phi", model__layers=layers))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows(encoding, tmp_path):
    text = CHO.read_text()
    for name, other_spelling in {'"bishop"': '"Bishop"', "lognormal": "LogNormal", "monte_c": "Monte C"}.items():
        text = text.replace(name, other_spelling)
    (tmp_path / "study.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert sd.load_study(tmp_path / "study.toml") == sd.load_study(CHO)


def test_set_takes_toml_or_text_and_drops_a_key_that_it_excludes():
    study = case("cho_c_phi", model__layers__0__cohesion__std=2.0)
    cohesion = study.model.layers[0].cohesion
    assert cohesion.std == 2
    assert cohesion.cov is None
    stronger = invoke_json("check", CHO, "--set", f"{SOIL}.cohesion.mean=20", "--set", "title=A b=c")
    assert stronger["fs"] > invoke_json("check", CHO)["fs"] + 0.3
