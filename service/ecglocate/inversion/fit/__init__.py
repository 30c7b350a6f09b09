"""The least-squares fit of the network to a recording. `procedure` is where to start reading."""
