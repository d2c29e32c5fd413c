"""A proved circuit after a user's transpiler. ``running`` makes it, and ``comparing`` checks it."""
