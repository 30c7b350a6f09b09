"""The formats of resting ECG carts and their archives. Each file is short, and is read whole."""
