"""Help with writing specs: drafting one, tuning one, and making data to try one on."""
