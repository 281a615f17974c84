"""Play a recording of a real unit. docs/dev/recordings.md describes the format."""

from .file import Recording, RecordingError, load
from .serve import serve_recording

__all__ = ["Recording", "RecordingError", "load", "serve_recording"]
