"""Keep a UPS running: poll it, share it and protect its host."""
