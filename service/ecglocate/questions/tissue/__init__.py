"""Asks the paper's question: which parameters make a model of one known tissue give this recording?

The geometry is fixed, as in the sheets, the idealised ventricle and imported simulations. So the answer is a
least-squares fit of the network to the recording (`inversion.fit`), and needs no posterior network.
"""
