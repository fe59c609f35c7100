"""Private: active learning, which estimates Pf with a surrogate and few evaluations.

``_loop.py`` runs it. In each iteration:

1. a learner (``_learners.py``, ``_multiple_kriging.py``) fits a surrogate to the evaluations so far;
2. the surrogate predicts a large sample of the inputs, the pool (``_pool.py``), which gives its Pf;
3. the stopping rules (``_stopping.py``) say whether that Pf has settled;
4. if not, a learning function (``_learning.py``) picks the pool's points to evaluate next.

Then fresh evaluations (``_verification.py``) correct the surrogate's Pf (``_correction.py``), and ``_result.py``
reports it.
"""
