"""Car-following models: the built-in ones, and users' own."""
