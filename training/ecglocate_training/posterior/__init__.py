"""The posterior network of a population: from a recorded beat to the probability of each site."""
