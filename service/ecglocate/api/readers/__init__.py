"""No parser runs in the API: uploads are read in child processes that may be lost without harm.

`template` has the reading code loaded, and forks a reader in a few ms. A `reader` does one piece of `work` at
a time, under limits of memory and time that the kernel keeps. The `pool` is the API's side: it gives short
and long uploads lanes of their own, and ends a reader whose answer is no longer wanted.
"""
