"""What happens when mains fails: the record, the journal, protection and repairs."""
