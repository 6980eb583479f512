"""From a scenario to arrays, through the kernels, to the numbers of one run."""
