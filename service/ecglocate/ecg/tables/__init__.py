"""Tables of samples, from text or a spreadsheet.

Every table is brought to one form, a column for each series, and read by one path: `transposed` turns rows
into columns, `layout` finds the titles, the `header` and the samples, `summaries` drops the rows under them,
and `long_form` spreads a column of lead names out. `channels` then applies the `titles` and the time `axis`.
"""
