"""Private names of MNE and numba, and the pickles of earlier releases."""
