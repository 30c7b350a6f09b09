"""Reads general-purpose formats: text tables, spreadsheets, arrays and JSON.

These may hold anything, so a reader must first find the ECG in them. Text and spreadsheets go through
`ecg.tables`. MATLAB, NumPy and HDF5 files become named arrays, among which `variables` picks the samples, the
lead names and the rate. What a file does not state is asked of the user.
"""
