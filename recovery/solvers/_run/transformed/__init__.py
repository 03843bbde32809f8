"""From claims to a result, for a problem with a transform."""
