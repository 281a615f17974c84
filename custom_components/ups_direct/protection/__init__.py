"""Protection inside Home Assistant: its options, actions, notifications and repairs."""
