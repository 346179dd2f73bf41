"""State estimators, one method a file, behind `Estimator`."""
