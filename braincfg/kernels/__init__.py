"""The samplers: plain arrays in and out, no units and no rules."""
