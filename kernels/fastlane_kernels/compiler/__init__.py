"""All that touches Numba's internals: how kernels are compiled, cached and given their models."""
