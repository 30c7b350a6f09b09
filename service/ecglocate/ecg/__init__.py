"""Reading ECG files and finding beats: plain functions on bytes and arrays."""
