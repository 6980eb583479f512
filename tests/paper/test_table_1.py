import pytest

import fastlane


@pytest.mark.parametrize(("model", "reference"), [("idm", 4.41), ("ovm", 7.82), ("newell", 9.00)])
def test_the_fit_to_reconstructed_followers_that_change_leader(ngsim, model, reference):
    """The references are from a separate implementation, with SciPy's differential evolution."""
    recording = fastlane.read_trajectories(sorted(ngsim.glob("recon_pairs/*.txt")))
    fits = fastlane.calibrate(recording, model).query("leader_changes > 0")
    assert len(fits) == 9
    assert fits["mse"].mean() <= 1.05 * reference
