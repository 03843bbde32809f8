"""An interior-point method for problems with a transform, whose Newton systems are factorised."""
