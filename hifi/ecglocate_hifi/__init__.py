"""Simulates the ECGs that the networks learn from: the "high-fidelity" side of ecglocate.

`scenarios` says what to simulate. `monodomain` solves the paper's sheets and ventricle with a cell model,
while `heart` and `body` make populations of whole hearts in torsos. `runs` turns many simulations into a
dataset, which is all that training sees of this package.
"""
