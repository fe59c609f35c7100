"""Problems of flow that have exact or measured solutions, for the tests and the benchmarks."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ellipk

import slopedist as sd
from slopedist.assembly._defaults import resolve
from slopedist.assembly._model import build
from slopedist.geometry._column_mesh import Features, build_column_mesh
from slopedist.geometry._pore_mesh import PoreMesh
from slopedist.geometry._profile_building import build_profile
from slopedist.seepage._network import NO_LEVEL, Network, Openings
from slopedist.seepage._pieces import triangle_pieces
from slopedist.seepage._problem import FlowInputs, FlowProblem
from slopedist.seepage._retention import Retention
from slopedist.seepage._transient import Schedule

SOIL = {"unit_weight": 20, "cohesion": 10, "friction_angle": 30}

RECTANGULAR_DAMS = [(0.5, 1, 0.5, 0.662382), (10, 10, 2, 3.93959), (16, 24, 4, 12.70591)]
"""The length, the two water levels and the exit height, by Polubarinova-Kochina."""

SHEET_PILES = {0.5: 0.5, 0.75: 0.34032}
"""By Pavlovsky: q / (k H), for each depth of the wall over that of the layer."""

ACROSS_SQUARE = {"heads": [{"head": 21, "along": [(0, 0), (0, 10)]}, {"head": 20, "along": [(10, 0), (10, 10)]}]}

VAUCLIN = {
    2: [(28, 78), (100, 72)],
    3: [(2, 102), (70, 93), (160, 75)],
    4: [(2, 112), (70, 103), (130, 90), (161, 82)],
    8: [(2, 121), (36, 120), (70, 114), (130, 102), (161, 95)],
}
"""The water table after so many hours, as (x, height) in cm, read off Fig. 10 of Vauclin and others (1979)."""


def around_flow(model):
    """The part of a model that holds its flow."""
    return model if hasattr(model, "flow") else model.inner


def model_with_flow(study):
    """Only its flow is right in realizations."""
    return around_flow(build(resolve(study), {}, means_only=True).model)


def on_one_circle(ground, **model):
    """A study whose stability costs nothing: a circle under a load."""
    x, y = np.transpose(ground)
    middle, width, top = x.mean(), np.ptp(x), y.max()
    section = sd.Section(ground=ground, line_loads=[{"x": middle - width / 50, "force": 1}], **model)
    circle = {"center": [middle, top + width / 100], "radius": width / 20}
    return sd.Study(model=section, stability={"circle": circle})


def rectangular_dam(length, upstream, downstream, nodes=3000, **soil):
    ground = [(0, 0), (0, upstream), (length, upstream), (length, 0)]
    seepage = {"left": upstream, "right": downstream, "nodes": nodes}
    return on_one_circle(ground, base=0, layers=[SOIL | {"conductivity": 1} | soil], seepage=seepage)


def sheet_pile(depth, nodes=3000, ratio=1):
    """In a layer 10 thick, under a difference in head of 1."""
    reach = 60 / np.sqrt(ratio)
    heads = [{"head": 12, "along": [(-reach, 10), (0, 10)]}, {"head": 11, "along": [(0, 10), (reach, 10)]}]
    seepage = {"heads": heads, "cut_offs": [{"x": 0, "bottom": 10 - 10 * depth}], "nodes": nodes}
    soil = SOIL | {"conductivity": 1, "conductivity_ratio": ratio}
    return on_one_circle([(-reach, 10), (reach, 10)], base=0, layers=[soil], seepage=seepage)


def sheet_pile_exit_gradient(depth):
    """Beside the wall, as in Harr (1962)."""
    modulus = np.sin(np.pi * depth / 2)
    return np.pi / (4 * ellipk(modulus**2) * 10 * modulus)


def discharges(study, count):
    model = model_with_flow(study)
    return model.evaluate(np.random.default_rng(0).standard_normal((count, model.dimension)))["discharge"]


def random_square(cov, scale=1.0, nodes=3000):
    """A confined square of side 10 with a lognormal conductivity whose geometric mean is 1, under a head of 1."""
    conductivity = {"distribution": "lognormal", "mean": np.hypot(1, cov), "cov": cov}
    soil = SOIL | {"conductivity": conductivity, "autocorrelation": {"kind": "gaussian", "scale_of_fluctuation": scale}}
    study = on_one_circle([(0, 10), (10, 10)], base=0, layers=[soil], seepage=ACROSS_SQUARE | {"nodes": nodes})
    return study.model_copy(update={"fields": sd.Fields(cell_size=scale / 8)})


def srivastava_yeh_study(strips=100, **settings):
    """Their column, on a slope that is all but level."""
    retention = {"kind": "exponential", "alpha": 10, "saturated_water_content": 0.4, "residual_water_content": 0.06}
    soil = SOIL | {"conductivity": 0.01 / 3600, "retention": retention}
    rain = {"depths": [360], "interval": 40, "steady": 1}
    column = {"angle": 0.01, "depth": 1, "strips": strips, "water_table": 1, "drainage": "water_table", "times": 8}
    return sd.Study(model=sd.Infinite(layers=[soil], rain=rain, **column | settings))


def srivastava_yeh(height, hours):
    """The exact pressure head, by Srivastava and Yeh (1991)."""
    z, depth, time = 10 * height[:, None], 10, 0.1 * hours / 0.34
    brackets = np.pi / depth * (np.arange(1, 200)[:, None] + [-0.5, 0])
    m = np.array([brentq(lambda m: np.sin(m * depth) + 2 * m * np.cos(m * depth), *ends) for ends in brackets])
    series = np.sin(m * z) * np.sin(m * depth) * np.exp(-m * m * time) / (1 + depth / 2 + 2 * m * m * depth)
    relative = 0.9 + 0.1 * np.exp(-z) - 3.2 * np.exp((depth - z) / 2 - time / 4) * series.sum(axis=1, keepdims=True)
    return np.log(relative[:, 0]) / 10


def srivastava_yeh_error(strips=100, times=8):
    """The largest error of the pressure head over its exact value, at any node after 5, 10, 20 and 40 hours."""
    flow = model_with_flow(srivastava_yeh_study(strips, times=times)).flow
    heads = flow.mean.pressures.head[:, :-1, 0]
    height = np.linspace(1, 0, strips + 1)[:-1]
    return max(
        np.abs(heads[hours * times // 40] / srivastava_yeh(height, hours) - 1).max() for hours in (5, 10, 20, 40)
    )


class Box:
    """A rectangle of one soil, with boundaries that a study cannot give."""

    def __init__(self, width, height, nodes, lines=()):
        profile = build_profile(np.array([(0, height), (width, height)], float), 0.0)
        self.mesh = build_column_mesh(profile, Features([np.array(line, float) for line in lines]), nodes)
        self.x, self.y = self.mesh.points.T
        count = len(self.x)
        self.closed = Openings(
            np.full(count, NO_LEVEL), np.full(count, np.nan), np.zeros(count, bool), *np.zeros((2, count))
        )

    def solve(self, soil, conductivity, openings, initial_heads=None, hours=(), rain=0.0, tolerance=3e-4):
        """Steady, or from the initial heads through these times."""
        pieces = triangle_pieces(self.mesh, np.zeros(1, int), np.ones(1))
        schedule = None
        if len(hours):
            count = len(hours)
            no_levels = np.zeros((count + 1, 0))
            knots = np.append(0.0, hours)
            schedule = Schedule(knots, np.full(count, rain), no_levels, np.arange(count + 1), tolerance * self.x.max())
        network = Network(self.y.copy(), pieces, [soil], openings, in_time=False)
        problem = FlowProblem(
            network, np.zeros((1, 0)), initial_heads=initial_heads, schedule=schedule, with_saturation=True
        )
        flows = problem.new_flows(8)
        problem.solve(FlowInputs(np.full((len(pieces.soil), 8), conductivity), np.zeros((0, 8)), np.ones(8)), flows, 0)
        assert flows.is_solved.all()
        self.volume = np.bincount(pieces.nodes.ravel(), pieces.volume.ravel())
        return flows

    def at(self, heads, x, y):
        mesh = PoreMesh(self.mesh.lines, self.mesh.first_rung, self.mesh.rungs, self.y.copy(), self.y.copy(), False)
        return mesh.interpolation(x, y) @ heads


TRACY_SIDE = 15.24


def tracy(x, z, seconds):
    """The exact pressure head, by Tracy (2006)."""
    side, alpha, c = TRACY_SIDE, 0.328, 0.328 * 0.3 / 1e-5
    dry = np.exp(-alpha * side)
    b = np.hypot(alpha / 2, np.pi / side)
    k = np.arange(1, 200)
    m = k * np.pi / side
    g = (b * b + m * m) / c
    series = 2 / (side * c) * (np.sin(m * z[:, None]) * (-1.0) ** k * m / g * np.exp(-g * seconds)).sum(axis=1)
    shape = np.sinh(b * z) / np.sinh(b * side) + series
    return np.log(dry + (1 - dry) * np.sin(np.pi * x / side) * np.exp(alpha * (side - z) / 2) * shape) / alpha


def tracy_errors(nodes, steps=1):
    """The largest error of the pressure head over its exact value, at the quarters of the height down the middle:
    after 50,000 s, after 200,000 s, and when steady. There are at least so many steps in each 50,000 s.
    """
    side = TRACY_SIDE
    box = Box(side, side, nodes, lines=[[(side / 2, side * quarter / 4) for quarter in range(5)]])
    is_top = np.isclose(box.y, side)
    held = np.where(is_top | (box.y == 0) | (box.x == 0) | np.isclose(box.x, side), -side, np.nan)
    held[is_top] = tracy(box.x[is_top], box.y[is_top], np.inf)
    openings = box.closed._replace(held_head=held)
    soil = Retention(alpha=0.328, porosity=0.3, specific_storage=1e-9)
    hours = np.linspace(0, 2e5 / 3600, 4 * steps + 1)[1:]
    in_time = box.solve(soil, 0.036, openings, np.where(is_top, held, -side), hours).pressures.head[..., 0]
    steady = box.solve(soil, 0.036, openings).pressures.head[0, :, 0]
    x, z = np.full(3, side / 2), side * np.array([0.25, 0.5, 0.75])
    states = {5e4: in_time[steps], 2e5: in_time[-1], np.inf: steady}
    return [np.abs(box.at(heads, x, z) / tracy(x, z, seconds) - 1).max() for seconds, heads in states.items()]


class VauclinSand(Retention):
    """By the curves that the paper fitted, in m."""

    def saturation(self, suction):
        return 40_000 / (40_000 + (100 * suction) ** 2.9)

    def conductivity(self, suction):
        return 2.99e6 / (2.99e6 + (100 * suction) ** 5)


def vauclin(nodes=3000):
    """The computed less the measured height of the water table at each reading, in cm; and the water that the slab
    gained, over that which came in.
    """
    box = Box(3, 2, nodes, lines=[[(0.5, 2), (0, 2)], [(3, 0), (3, 0.65)]])
    top = np.flatnonzero((box.y == 2) & (box.x <= 0.5))
    catchment = np.zeros(len(box.x))
    catchment[top] = np.convolve(np.diff(box.x[top]), [0.5, 0.5])
    is_ditch = box.x == 3
    held = np.where(is_ditch & (box.y <= 0.65), 0.65 - box.y, np.nan)
    openings = box.closed._replace(held_head=held, catchment=catchment, can_seep=is_ditch | (catchment > 0))
    sand = VauclinSand(alpha=3.0, porosity=0.3, specific_storage=1e-9)
    flows = box.solve(sand, 0.35, openings, 0.65 - box.y, list(VAUCLIN), rain=0.148)

    y = np.linspace(0, 1.5, 301)
    misses = []
    for heads, readings in zip(flows.pressures.head[1:, :, 0], VAUCLIN.values(), strict=True):
        for x, height in readings:
            suction = -box.at(heads, np.full(len(y), x / 100), y)
            wet = slice(np.argmax(suction > 0) + 1)
            misses.append(100 * np.interp(0, suction[wet], y[wet]) - height)
    saturation = flows.pressures.saturation[..., 0]
    return np.array(misses), 0.3 * box.volume @ (saturation[-1] - saturation[0]) / flows.inflow[-1, 0]
