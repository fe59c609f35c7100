"""A wedge on a plane, whose FS has a closed form under any forces."""

import numpy as np
from scipy.optimize import brentq

import slopedist as sd

GROUND = [[0, 10], [20, 10], [25, 0], [40, 0]]
PLANE = [[10, 10], [25, 0]]
DIP = np.arctan2(10, 15)
LENGTH = np.hypot(10, 15)
AREA = 50
SOIL = {"unit_weight": 20, "cohesion": 8, "friction_angle": 25}
BY_FORCES = ("janbu", "spencer", "morgenstern_price")


def wedge(method="janbu", **model):
    model = {"ground": GROUND, "base": -12, "layers": [SOIL]} | model
    return sd.Study(model=model, stability={"method": method, "polyline": PLANE})


def closed_form(active=(0, 0), passive=(0, 0), weight=20 * AREA, pore_force=0, cohesion=8, tan_phi=None):
    """The forces are (right, up), and the wedge slides to the right."""
    tan_phi = np.tan(np.radians(25)) if tan_phi is None else tan_phi
    down_plane = np.array([np.cos(DIP), -np.sin(DIP)])
    into_plane = np.array([-np.sin(DIP), -np.cos(DIP)])

    def surplus(fs):
        force = np.array(active) + np.array(passive) / fs - np.array([0, weight])
        return cohesion * LENGTH + (force @ into_plane - pore_force) * tan_phi - fs * (force @ down_plane)

    return brentq(surplus, 0.3, 20)
