"""Ischemia in a simulated body: the muscle that a blocked artery starves, and what that does to the ECG."""
