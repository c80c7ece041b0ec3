"""Many outcomes regressed on one x: the checked `model`, its `fit`, and the fit `resampled`."""
