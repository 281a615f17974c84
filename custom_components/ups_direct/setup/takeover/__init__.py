"""Take over from Home Assistant's own `nut` and `apcupsd` integrations.

| Module | Job |
|---|---|
| `sources` | What those two store, and which of our entities each of theirs is |
| `old_entries` | Find their entries, and the one that is about a given UPS |
| `plan` | Work out what is kept, what is not, and what uses the rest |
| `steps` | The config flow's steps |
| `move` | Move the entities over, and back when our entry is removed |
| `units` | Keep the unit of an entity id that is used again, with or without the flow |
"""
