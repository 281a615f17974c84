"""Getting a UPS into Home Assistant: forms, options, ports and the card."""
