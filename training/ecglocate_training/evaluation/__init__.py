"""Calibrating a bundle on validation data and measuring it on test data, by the service's own inversion."""
