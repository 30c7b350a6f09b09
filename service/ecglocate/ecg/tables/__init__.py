"""Reads tables of samples, from CSV, other text or a spreadsheet, however they are laid out.

Every table is brought to one form, with a column for each series, and then read by one path. `transposed`
turns a row per lead into a column per lead. `layout` finds the title lines, the `header` and the samples.
`summaries` drops rows of sums and means under them, and `long_form` pivots a table that names a lead in each
row. `channels` then takes the unit and gain from the `titles`, and the sample rate from the time `axis`.
"""
