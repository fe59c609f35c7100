"""The mesh that adapts, its stated error, and the tension cut-off."""

import numpy as np
import pytest
from helpers import CHO, fault, invoke, section, warned
from hypothesis import given, settings
from hypothesis import strategies as st

import slopedist as sd
from slopedist.geometry._mesh import build_mesh
from slopedist.geometry._metric import qualities, signed_areas
from slopedist.geometry._profile_building import build_profile
from slopedist.geometry._remeshing import remesh
from slopedist.stability.finite_elements._continuum import Continuum

GROUND = np.array([[0, 15], [15, 15], [15, 12], [30, 5], [42, 5], [50, 0]], float)
MESHED = {"method": "strength_reduction"}
MANTLE_FS = 1.565  # the infinite slope's 1.557, and the ends


def areas_of_layers(mesh):
    return np.bincount(mesh.layer, signed_areas(mesh.points[mesh.triangles]))


def outline_length(mesh):
    start, end, _ = Continuum(mesh).outline_sides().T
    return np.hypot(*(mesh.points[end] - mesh.points[start]).T).sum()


@settings(max_examples=8)
@given(st.floats(1, 14), st.floats(0.05, 1), st.floats(-2, 2), st.floats(-2, 2), st.floats(-0.15, 0.15))
def test_remeshing_keeps_the_layers_and_follows_the_metric(level, thickness, a, b, gradient):
    tops = [(np.array([[0, level - drop], [50, 4 - drop]]), False) for drop in (0, thickness)]
    old = build_mesh(build_profile(GROUND, 0, tops), 200)
    metric = np.column_stack([gradient * old.points[:, 0], np.full((len(old.points), 2), [a, b])])
    new, new_metric = remesh(old, metric, 700, fans=np.array([[7.3, 15]]))

    np.testing.assert_allclose(areas_of_layers(new), areas_of_layers(old), rtol=1e-9)
    assert outline_length(new) == pytest.approx(outline_length(old))  # or else some triangles would not meet
    quality = qualities(new_metric[new.triangles].mean(axis=1), new.points[new.triangles])
    assert quality.min() > 0
    assert np.median(quality) > 0.7
    assert len(new.layer) == pytest.approx(700, rel=0.3)
    centre = np.hypot(*(new.points - [7.3, 15]).T).argmin()
    assert np.count_nonzero(new.triangles == centre) >= 18


@pytest.mark.slow
def test_a_soil_mantle_is_resolved_and_the_stated_error_covers_the_true_one():
    result = sd.check(fault("mantle_finite_elements"))
    assert MANTLE_FS < result.fs < 1.03 * MANTLE_FS
    assert result.fs * (1 - result.mesh_error) < 1.002 * MANTLE_FS
    assert not warned(result, "has not settled")


def test_too_few_elements_are_warned_of():
    result = sd.check(fault("mantle_finite_elements", stability__elements=100))
    assert result.fs > 1.04 * MANTLE_FS
    assert result.fs * (1 - result.mesh_error) < 1.002 * MANTLE_FS
    assert warned(result, "much too high. Raise stability.elements")


@pytest.mark.slow
def test_a_soft_band_solves_between_the_published_values():
    """Cheng et al. (2007) have 0.77 to 0.94, by several programs."""
    result = sd.check(fault("soft_band_strength_reduction"))
    assert 0.77 < result.fs < 0.94
    assert result.mesh_error < 0.02


@pytest.mark.slow
def test_a_small_cut_in_a_long_hillside_is_found():
    """Circles give 0.825 there, and 1.92 on the whole hill."""
    result = sd.check(fault("track_cut_missed", stability=MESHED))
    assert result.fs == pytest.approx(0.825, rel=0.05)
    assert 320 < result.surface["entry_x"] < 326


@pytest.mark.slow
def test_check_and_run_state_the_error(tmp_path):
    settings = ["--set=stability.method=strength_reduction", "--set=stability.elements=100"]
    checked = invoke("check", CHO, *settings, "--set=model.kh=0.5")
    ran = invoke("run", CHO, *settings, "--set=reliability.samples=4", "--workers=0", "-o", tmp_path / "run.zarr")
    assert "Error of the mesh" in checked.stdout
    assert f"at most about {sd.summarize(tmp_path / 'run.zarr').mesh_error:.1%} of FS" in ran.stdout


@pytest.mark.slow
def test_a_tension_crack_lowers_fs_as_it_does_on_circles():
    """The slope is steep, so that the critical circle is near the true mechanism with or without the crack."""
    slope = {"ground": [[0, 15], [20, 15], [24, 5], [40, 5]], "layers": [{"unit_weight": 19, "cohesion": 45}]}
    cracked = {"tension_crack": {"depth": 2}}
    by_mesh, by_circles = (
        [sd.check(section(stability, **slope | crack)).fs for crack in ({}, cracked)]
        for stability in (MESHED | {"elements": 500}, {})
    )
    assert by_mesh == pytest.approx(by_circles, rel=0.04)
    assert by_mesh[1] < 0.98 * by_mesh[0]
