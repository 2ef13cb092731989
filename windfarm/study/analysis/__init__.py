"""Analyses that notebooks import from `windfarm.study` itself, and not by the path of their module.

`interpretation` holds the stored runs of one interpretation of the paper, and measures how well they agree with it.
`clusters` asks what runs could lie behind the paper's printed summaries. *The paper* is Butterwick et al. (2023).
"""
