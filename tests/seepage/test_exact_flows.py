"""The flow alone, against exact solutions and one experiment."""

import flows
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

import slopedist as sd
from slopedist.kernels._jit import kernel
from slopedist.seepage._elimination import Pattern, System, new_system, pattern_of, solve
from slopedist.seepage._retention import Retention


@kernel
def eliminate(pattern: Pattern, system: System) -> None:
    solve(pattern, system)


def orders(errors):
    """Of convergence, where each error is that of half the spacing before."""
    return np.log2(np.divide(errors[:-1], errors[1:]))


@given(st.integers(2, 40), st.integers(0, 2**32))
def test_the_elimination_agrees_with_scipy(count, seed):
    rng = np.random.default_rng(seed)
    pairs = np.array([rng.choice(count, 2, replace=False) for _ in range(3 * count)])
    pattern, places = pattern_of(pairs, count)
    system = new_system(pattern)
    couplings = -rng.lognormal(0, 3, pairs.shape)
    matrix = sparse.coo_array((couplings.ravel(), (pairs.ravel(), pairs[:, ::-1].ravel())), (count, count))
    diagonal = 1 - matrix.sum(axis=0)
    right_side = rng.standard_normal(count)
    system.entries[places] = couplings[..., None]
    system.diagonal[:] = diagonal[:, None]
    system.right_side[:] = right_side[:, None]
    eliminate(pattern, system)
    expected = spsolve(sparse.csc_array(matrix + sparse.diags_array(diagonal)), right_side)
    assert system.right_side[:, 3] == pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(("length", "upstream", "downstream", "exit_level"), flows.RECTANGULAR_DAMS)
def test_a_rectangular_dam(length, upstream, downstream, exit_level):
    result = sd.check(flows.rectangular_dam(length, upstream, downstream))
    assert result.discharge == pytest.approx((upstream**2 - downstream**2) / (2 * length), rel=0.01)
    assert result.exit_level == pytest.approx(exit_level, rel=0.03)


@pytest.mark.parametrize(("depth", "ratio"), [(0.5, 1), (0.75, 0.1)])
def test_a_sheet_pile(depth, ratio):
    result = sd.check(flows.sheet_pile(depth, ratio=ratio))
    assert result.discharge == pytest.approx(flows.SHEET_PILES[depth] * np.sqrt(ratio), rel=0.01)
    assert result.exit_gradient == pytest.approx(flows.sheet_pile_exit_gradient(depth), rel=0.02)


@pytest.mark.parametrize(("is_along", "effective"), [(True, 0.3 + 0.7 * 1e-3), (False, 1 / (0.3 + 0.7 / 1e-3))])
def test_layers_have_the_arithmetic_mean_along_them_and_the_harmonic_across(is_along, effective):
    coarse = {"top": 3} if is_along else {"polygon": [(0, 0), (3, 0), (3, 10), (0, 10)]}
    layers = [flows.SOIL | {"conductivity": 1e-3}, flows.SOIL | {"conductivity": 1} | coarse]
    study = flows.on_one_circle(
        [(0, 10), (10, 10)], base=0, layers=layers, seepage=flows.ACROSS_SQUARE | {"nodes": 200}
    )
    assert sd.check(study).discharge == pytest.approx(effective, rel=1e-4)


def test_a_lognormal_square_conducts_at_its_geometric_mean():
    """Matheron's result. The arithmetic mean is 1.41 times it."""
    log_discharge = np.log(flows.discharges(flows.random_square(cov=1, scale=2, nodes=1200), count=256))
    assert log_discharge.std() > 0.1
    assert log_discharge.mean() == pytest.approx(0, abs=0.04)


def test_srivastava_and_yeh():
    assert flows.srivastava_yeh_error() < 0.01
    assert orders([flows.srivastava_yeh_error(strips, times=400) for strips in (10, 20, 40)]) == pytest.approx(
        2, abs=0.2
    )


def test_tracy():
    assert max(flows.tracy_errors(3000)) < 0.01
    assert min(orders([max(flows.tracy_errors(nodes, steps=50)) for nodes in (289, 1089)])) > 1.7


def test_vauclin():
    """The readings are good to about 3 cm."""
    misses, gain_over_inflow = flows.vauclin(nodes=1000)
    assert np.abs(misses).max() < 5
    assert gain_over_inflow == pytest.approx(1, abs=1e-3)


@given(st.floats(0.5, 15), st.floats(1.1, 3), st.floats(0.05, 30))
def test_the_soil_gains_the_rain_that_does_not_run_off(alpha, n, intensity):
    """The intensity is in units of the conductivity. The box is closed, and heavy rain fills it."""
    box = flows.Box(1, 1, 200)
    top = np.flatnonzero(box.y == 1)
    catchment = np.zeros(len(box.x))
    catchment[top] = np.convolve(np.diff(box.x[top]), [0.5, 0.5])
    soil = Retention(alpha, n, porosity=0.3, specific_storage=1e-9)
    openings = box.closed._replace(catchment=catchment, can_seep=catchment > 0)
    found = box.solve(soil, 0.01, openings, np.full(len(box.x), -3.0), hours=[1, 10], rain=0.01 * intensity)

    saturation = found.pressures.saturation[..., 0]
    inflow = found.inflow[-1, 0]
    assert 0.3 * box.volume @ (saturation[-1] - saturation[0]) == pytest.approx(inflow, rel=1e-3)
    room = 0.3 * (1 - saturation[0].mean())
    assert min(0.1 * min(intensity, 1), room) * 0.998 < inflow < min(0.1 * intensity, room) * 1.002
    assert found.pressures.head[:, top].max() < 1e-6
