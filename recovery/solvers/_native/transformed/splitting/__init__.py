"""A primal-dual method that needs only products, and gains from any basis that A and D share."""
