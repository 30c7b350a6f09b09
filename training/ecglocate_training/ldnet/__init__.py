"""The Latent Dynamics Network: from parameters to an ECG, in torch and as ONNX graphs."""
