"""The kernel predictor of García-Soidán and Cotos-Yáñez (2020). Equation numbers are theirs."""

from .predictor import Kernel

__all__ = ["Kernel"]
