"""The kernel predictor of García-Soidán and Cotos-Yáñez (2020). Equation numbers are theirs."""
