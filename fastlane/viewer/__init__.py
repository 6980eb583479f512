"""Watching a run: a self-contained page, or an animation."""
