"""The native back end. `choice` says which of its methods runs when."""
