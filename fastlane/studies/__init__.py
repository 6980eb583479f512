"""What a user asks for: one run, a steered run, a sweep or a capacity search."""
