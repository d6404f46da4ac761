"""What a job starts from: samples, a model, and the region to predict in."""
