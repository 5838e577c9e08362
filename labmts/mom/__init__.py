"""The method-of-moments predictor."""
