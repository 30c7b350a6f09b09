"""Cleaning the leads before any beat is sought.

`gaps` finds where a lead shows nothing and `spikes` where a pacemaker fired. `preprocessing` bridges both,
removes hum, wander and steps, and returns the leads as one vector at 300 Hz.
"""
