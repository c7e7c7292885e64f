"""The report of a run that is tuned for true flips: methods at equal accuracy, and under stress."""
