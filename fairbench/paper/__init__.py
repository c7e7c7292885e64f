"""All that is about Plečko and Meinshausen's paper alone: its claims, extra computations and figures."""
