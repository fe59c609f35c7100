"""Private: active learning, which estimates Pf with a surrogate and few evaluations."""
