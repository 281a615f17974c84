"""What a Megatec unit can have, and how its dialects and bridges differ."""
