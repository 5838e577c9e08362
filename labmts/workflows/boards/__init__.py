"""Jobs on a design: finding one, predicting it, and diagnosing the board made from it."""
