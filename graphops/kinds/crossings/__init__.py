"""Protection of level crossings within a budget."""
