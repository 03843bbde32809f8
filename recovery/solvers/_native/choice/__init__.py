"""The one place that says which method runs when, and why.

Methods run from the cheapest to the safest, until the judge accepts a claim. Each may fail safely.
Every choice follows from sizes and progress, never from a clock, so the same call repeats it.
"""
