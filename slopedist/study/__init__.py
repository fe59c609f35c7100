"""Private: what the user says. The study's classes, and their TOML."""
