"""Private: estimators of the failure probability, and their intervals.

Every estimator works on independent standard normals, ``xi``. The margin is FS less the value under which the
model fails, so Pf = P(margin < 0). A COV is an estimate's standard error over the estimate.

Where to start:

- direct Monte Carlo: ``_monte_carlo.py``;
- subset simulation and importance sampling: ``sampling/_rounds.py``;
- active learning: ``active_learning/_loop.py``.

The other files here are shared between them.
"""
