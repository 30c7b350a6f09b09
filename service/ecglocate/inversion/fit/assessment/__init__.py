"""Says how far a finished fit can be believed.

`verdict` asks whether noise and the network's own error explain the residual. If they do, `error_bar` takes
the radius from the linearised fit. If not, `mismatch` asks whether the residual is like that of simulated
hearts that differ from the model's, for which a radius was measured. `report` writes the result.
"""
