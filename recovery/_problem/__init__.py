"""What is asked, as an objective, a misfit and a domain, and the one judge of every answer."""
