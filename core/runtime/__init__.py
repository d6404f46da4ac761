"""What every layer stands on: errors, the log, progress, options and storage."""
