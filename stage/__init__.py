"""The subject's window, which the driving game and the tasks share."""

import os

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
# SDL would swallow a request to end, even in a program that only plays a sound.
os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")
