"""The forces that reinforcement and piles can give, in each realization."""
