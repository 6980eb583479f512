import fastlane
from experiments.published import DISCHARGE_FROM, TABLES_4_AND_5


def test_discharge_matches_tables_4_and_5():
    both_variants = {"sweep.relaxation.positive_only": [False, True]}
    result = fastlane.sweep(fastlane.example(), changes=both_variants)
    assert result.sizes["replication"] == 20
    flow = fastlane.analysis.discharge(result, after=DISCHARGE_FROM).mean("replication")
    paper = TABLES_4_AND_5["discharge"]
    ours = flow.transpose(*paper.index.names).to_series()[paper.index]
    error = (ours / paper - 1).abs()
    assert error.count() == 14
    assert error.max() < 0.035
    assert error.mean() < 0.015
