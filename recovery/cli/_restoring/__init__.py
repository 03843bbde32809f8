"""How `recovery restore` finds what is wrong with a picture."""
