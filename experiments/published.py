"""The figures in Tables 4 to 6 of Keane & Gao (2021)."""

import pandas as pd

#: Flows in veh/h, drops in %, periods in minutes.
TABLES_4_AND_5 = pd.DataFrame(
    [
        (400, 0, False, 4036, 3483, 1851, 1632, 13.7, 2.9, 1.73, 0.82),
        (400, 2, False, 4432, 3567, 1895, 1672, 19.5, 3.3, 1.73, 0.69),
        (400, 4, False, 4432, 3710, 1924, 1786, 16.3, 3.1, 1.89, 0.96),
        (400, 7, False, 4432, 3859, 2001, 1859, 12.9, 3.1, 2.88, 0.86),
        (400, 10, False, 4432, 4015, 2054, 1961, 9.4, 3.3, 3.15, 1.39),
        (400, 15, False, 4396, 3985, 2039, 1947, 9.3, 2.8, 3.2, 1.43),
        (400, 10, True, 4432, 4119, 2121, 1998, 7.1, 1.3, 3.71, 1.02),
        (800, 0, False, 3608, 3110, 1720, 1390, 13.8, 4.5, 0.88, 0.40),
        (800, 2, False, 4040, 3211, 1735, 1476, 20.5, 4.0, 1.02, 0.43),
        (800, 4, False, 4112, 3305, 1723, 1583, 19.6, 4.3, 0.98, 0.40),
        (800, 7, False, 4148, 3412, 1765, 1647, 17.7, 3.8, 1.21, 0.56),
        (800, 10, False, 4256, 3718, 1889, 1829, 12.6, 3.8, 1.56, 0.77),
        (800, 15, False, 4256, 3676, 1881, 1795, 13.6, 4.1, 1.62, 0.55),
        (800, 10, True, 4184, 3947, 2006, 1941, 5.7, 3.6, 2.19, 1.28),
    ],
    columns=[
        *("ramp_flow", "relaxation_time", "relaxation_positive_only", "capacity", "discharge"),
        *("left", "right", "drop", "drop_std", "period", "period_std"),
    ],
).set_index(["ramp_flow", "relaxation_time", "relaxation_positive_only"])

#: In seconds.
TABLE_6 = pd.DataFrame(
    {"tte": [24.3, 25.5, 26.7, 28.5, 30.3, 33.4], "dt": [1.8, 3.5, 5.4, 8.2, 10.9, 15.4]},
    index=pd.Index([0, 2, 4, 7, 10, 15], name="relaxation_time"),
)

#: The paper averages discharge over about the last 45 minutes of an hour.
DISCHARGE_FROM = 840
