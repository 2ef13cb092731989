"""A design as files to keep and a page to send on. A *design* is the best layout of a search, on its farm.

`folder` writes the results folder, and `design` composes the HTML report in it. They take their figures and sentences
from `facts`, their tables from `basis` and `inputs`, their images from `pictures`, and their HTML from `page`.
"""
