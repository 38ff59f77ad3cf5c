"""The paper's estimator, folds and varimax: arrays in, arrays out."""
