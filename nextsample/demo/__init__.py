"""The demo: a plant, a simulated line that obeys it, and the story of what happens."""
