"""Rule bodies over tables: bounds, levels and the instances that stay open."""
