"""The estimators of Cai and Shang, which start from a log-periodogram regression."""
