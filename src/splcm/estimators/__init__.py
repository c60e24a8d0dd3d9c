"""The methods as scikit-learn estimators, with defaults that suit real data."""
