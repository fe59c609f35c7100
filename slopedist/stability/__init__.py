"""Private: the factor of safety from given soil properties."""
