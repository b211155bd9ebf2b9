"""The language server. Its own process only reads text and headers; workers hold the engine."""
