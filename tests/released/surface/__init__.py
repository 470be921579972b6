"""What programs can see of Backstop: its commands, its routes, and the shape of all the JSON that they give.

The tours use Backstop from the outside, so any release can run them. To describe a release, run this in
`tests/released` with that release's Python: `python -m surface > FOLDER/surface.json`.
"""
