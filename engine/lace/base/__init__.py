"""General helpers that know nothing of LACE: arrays, caches, limits, threads and files."""
