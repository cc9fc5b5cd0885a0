"""The exact rules, in a chain of stages for each kind of model."""
