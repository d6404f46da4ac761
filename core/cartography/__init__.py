"""How results are drawn: colours, classes, contours and layer styles. It needs only NumPy and SciPy."""
