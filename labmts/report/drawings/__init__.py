"""The figures of one subject each."""
