"""Everything that talks to OpenSim."""
