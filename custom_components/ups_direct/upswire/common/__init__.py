"""What every protocol needs, once. Nothing here knows a protocol or a link."""
