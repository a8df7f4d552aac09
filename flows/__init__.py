"""The nightly flow, and the steps that join the warehouse to the models."""
