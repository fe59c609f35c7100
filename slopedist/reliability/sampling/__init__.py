"""Private: subset simulation and importance sampling, which estimate a small Pf from weighted samples.

``_rounds.py`` runs either of the two samplers, ``_subset_sampler.py`` or ``_importance.py``, until its target is met.
On the way, ``_mode_search.py`` looks for failure modes that the sampler has missed, and ``_supplement.py`` samples
those.
"""
