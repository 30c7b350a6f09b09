"""A vector PDF of an ECG holds the samples themselves, as the points of the lines that it draws.

`pdf_session` lists a page's lines and words; `drawing` finds the traces and calibration pulses among the
lines; `lead_names` cuts the traces into leads; `page` scales those to mV and s; `timing` puts columns and
pages on one clock; and `pdf` is the reader.
"""
