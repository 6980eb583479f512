"""Many runs: the study that describes them, their execution, and resuming after a stop."""
