"""Asks whether a normal beat shows ischemia, of which pattern, in which artery's bed, and where.

The median beat is measured (`measurement`), one network judges it (`features`, `patterns`), and a fit of the
LDNet checks the place (`region`). Bundles of format 2 are judged by `legacy` instead.
"""
