"""Distance-based kriging (Melo, Mateu and Melo, 2020)."""
