"""The one definition of what the server and its clients say to each other. TypeScript's is generated from it."""
