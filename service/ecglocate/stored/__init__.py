"""The formats that the simulator, training and the service share: datasets, bundles and settings."""
