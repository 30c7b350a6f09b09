"""Reads the formats of resting ECG carts and their archives.

Each file is short, and is read whole. Many hold a median beat beside the rhythm strip, or the leads in
several groups; `formats.parts` picks the rhythm and puts those groups on one clock.
"""
