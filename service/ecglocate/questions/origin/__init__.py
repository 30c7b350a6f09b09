"""This package answers where an ectopic or paced beat began, in a whole heart.

A posterior network turns the beat's QRS into a probability for each site of a mean heart, from which come the
region, the position and its radius. A fit of the LDNet then checks that some simulated body can make this
beat at all. Beside that answer stand the usual `measurements`, the published `criteria` for the outflow side,
and, with paced `references`, a position in the mapping system's frame.
"""
