"""Layers that smooth an oracle by averaging its answers under noise."""
