"""Training the LSTM car-following model. Only `closed_loop` imports JAX."""
