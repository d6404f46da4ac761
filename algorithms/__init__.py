"""The Processing algorithms, one a file. Each reads its inputs, calls a job of the core and names the results."""
