"""From the kernels' state to the variables of a result."""
