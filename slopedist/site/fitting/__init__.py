"""The statistics of one property in one layer, from its readings. Nothing here knows the slope.

A reading, or its logarithm, is the sum of a trend, a random field, an offset that its sounding shares, and a nugget of
its own. The entry point is ``fit_property`` in ``_property.py``, which takes these steps:

1. ``_averages.py`` averages close readings down each sounding.
2. ``_markov.py`` or ``_slabs.py`` weighs the averages by the inverse of their correlation, for trial scales.
3. ``_posterior.py`` turns that into a likelihood, with the trend, the offsets and the variance integrated out, and
   multiplies it by the priors of ``_priors.py``.
4. ``_sampling.py`` chooses the trial scales, until they cover the posterior.
"""
