"""The files and reports of `backstop margin` and `backstop nscc`."""
