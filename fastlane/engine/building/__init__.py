"""From a scenario to the arrays that the kernels advance."""
