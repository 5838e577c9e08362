"""Plain data and the definitions that every other package shares. No I/O."""
