"""Help with writing specs: drafting, labelling, learning, estimates, tuning, and data to try them on."""
