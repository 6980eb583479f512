"""The rows of `Traffic.traits`: what the engine keeps of a driver beside its model."""

(
    CLASS,  # its row of `World.classes`
    FIRST_ORDER,  # 1 if its model gives a speed, else 0
    LAST_SPEED,  # a step ago
    REACTION_STEPS,  # need not be whole
    GAP_ERROR,  # the deviation of the logarithm of the gap that it sees, ...
    MISJUDGEMENT,  # ... and so many deviations by which it is off now
    NOISE,  # the square root of the intensity
    JITTER,  # the part of this step's acceleration that is noise
    DRIFT,  # first order: the part of its speed that is noise
    LAG,  # the share of a change of command that is still to come after a step
    LAGGING,  # second order: its acceleration; first order: the speed that is still to come
    TRAITS,  # how many rows there are
) = range(12)
