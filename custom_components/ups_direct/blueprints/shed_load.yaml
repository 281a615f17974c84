blueprint:
  name: "UPS: shed load"
  description: >-
    Turns switches off after a time on battery. When mains is back, those that were on
    are turned on again, even if Home Assistant has restarted in between.
  domain: automation
  author: UPS Direct
  homeassistant:
    min_version: 2026.10.0
  input:
    ups:
      name: UPS
      selector:
        device:
          entity:
            integration: ups_direct
            domain: event
    switches:
      name: Switches
      description: Leave out whatever powers Home Assistant or its network.
      selector:
        entity:
          multiple: true
          filter:
            domain: [switch, light, fan, input_boolean]
    after:
      name: Time on battery
      default:
        minutes: 2
      selector:
        duration:

mode: queued

triggers:
  - trigger: ups_direct.power_lost
    target:
      device_id: !input ups
    options:
      for: !input after

actions:
  # Any user can choose "Run actions", which has no trigger and must shed nothing.
  - condition: "{{ trigger.id is defined }}"
  - action: ups_direct.shed_load
    data:
      device_id: !input ups
      switches: !input switches
