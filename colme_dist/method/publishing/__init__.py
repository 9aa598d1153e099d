"""The stage between what an agent knows and what it says: the choice to speak, and the form of its words."""
