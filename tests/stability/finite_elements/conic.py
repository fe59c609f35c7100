"""The static theorem as a conic program, written afresh from the textbook (Sloan, 1988), for Clarabel to solve.

Each triangle is cut into three at its centroid. Every third has its own sxx, syy and sxy at its three corners.
"""

import clarabel
import numpy as np
from scipy import sparse


def load_multiplier(mesh, width, body_force, pore_pressure, cohesion, tan_phi):
    """The greatest factor on the body force and the pore pressure that a level base and two smooth sides can carry."""
    points = np.vstack([mesh.points, mesh.points[mesh.triangles].mean(axis=1)])
    thirds = [(t[i], t[(i + 1) % 3], len(mesh.points) + n) for n, t in enumerate(mesh.triangles) for i in range(3)]
    multiplier = 9 * len(thirds)
    equations = [*_equilibrium(points, thirds, body_force, multiplier), *_tractions(points, thirds, width)]
    limits = [0.0] * len(equations)

    sin, cos = np.sin(np.arctan(tan_phi)), np.cos(np.arctan(tan_phi))
    cones = []
    for corner, point in enumerate(np.ravel(thirds)):
        xx, yy, xy = 3 * corner + np.arange(3)
        cones += [{xx: sin, yy: sin, multiplier: 2 * sin * pore_pressure(*points[point])}, {xx: -1, yy: 1}, {xy: -2}]
        limits += [2 * cohesion * cos, 0, 0]

    entries = [(value, row, column) for row, terms in enumerate(equations + cones) for column, value in terms.items()]
    values, rows, columns = zip(*entries, strict=True)
    matrix = sparse.csc_matrix((values, (rows, columns)))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.static_regularization_constant = 1e-6  # Some of the equations follow from the others.
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-5
    kinds = [clarabel.ZeroConeT(len(equations)), *[clarabel.SecondOrderConeT(3)] * (len(cones) // 3)]
    cost = -np.eye(1, multiplier + 1, multiplier)[0]
    no_squares = sparse.csc_matrix((multiplier + 1, multiplier + 1))
    solution = clarabel.DefaultSolver(no_squares, cost, matrix, np.array(limits), kinds, settings).solve()
    assert "Solved" in str(solution.status)
    return solution.x[multiplier]


def _traction(corner, normal, direction, sign=1):
    xx, yy, xy = 3 * corner + np.arange(3)
    return dict(zip((xx, xy) if direction == 0 else (xy, yy), sign * normal, strict=True))


def _equilibrium(points, thirds, body_force, multiplier):
    for number, third in enumerate(thirds):
        gradients = np.linalg.inv(np.column_stack([points[list(third)], np.ones(3)]))[:2].T
        scale = 1 / np.abs(gradients).max()
        for direction in range(2):
            terms = {multiplier: scale * body_force[direction]}
            for corner in range(3):
                terms |= _traction(3 * number + corner, scale * gradients[corner], direction)
            yield terms


def _tractions(points, thirds, width):
    corners_of = {}
    for number, third in enumerate(thirds):
        for i in range(3):
            corners_of[third[i], third[(i + 1) % 3]] = (3 * number + i, 3 * number + (i + 1) % 3)
    for (start, end), corners in corners_of.items():
        along = points[end] - points[start]
        normal = np.array([along[1], -along[0]]) / np.hypot(*along)
        x, y = points[[start, end]].T
        facing = corners_of.get((end, start))
        if (facing and start > end) or (y < 1e-4).all():
            continue
        is_smooth = (np.abs(x) < 1e-4).all() or (np.abs(x - width) < 1e-4).all()
        for place, corner in enumerate(corners):
            for direction in [1] if is_smooth else [0, 1]:
                other = _traction(facing[1 - place], normal, direction, sign=-1) if facing else {}
                yield _traction(corner, normal, direction) | other
