"""The exports of the recording and mapping systems in electrophysiology labs."""
