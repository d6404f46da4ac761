"""Distances that go round land and walls. docs/barriers.md describes the method."""
