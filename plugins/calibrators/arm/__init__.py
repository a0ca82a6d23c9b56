"""The whole arm at once: one north for all sensors, and one fit for centres and axes."""
