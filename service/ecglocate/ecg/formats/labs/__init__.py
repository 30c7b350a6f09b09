"""Reads the exports of the recording and mapping systems in electrophysiology labs.

These hold the surface leads among intracardiac and pressure channels, each under its own label. A mapping
system's export may also give each point's catheter position, which makes its beat a reference.
"""
