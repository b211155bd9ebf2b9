"""The processes that hold the engine, and the messages that they exchange with the server."""
