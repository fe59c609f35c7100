"""Models of strength other than Mohr and Coulomb's, one to a file. Their code serves one lane or all."""
