"""A personalised OpenSim arm model and joint angles from wearable sensors."""
