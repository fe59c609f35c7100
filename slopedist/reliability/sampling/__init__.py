"""Private: subset simulation and importance sampling, which estimate a small Pf from weighted samples."""
