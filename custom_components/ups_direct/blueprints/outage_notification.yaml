blueprint:
  name: "UPS: notify of an outage"
  description: Tells you when mains fails and when it is back, with charge and runtime.
  domain: automation
  author: UPS Direct
  homeassistant:
    min_version: 2026.10.0
  input:
    ups:
      name: UPS
      selector:
        device:
          multiple: true
          entity:
            integration: ups_direct
            domain: event
    recipients:
      name: Notify
      description: With none chosen, the notice appears in Home Assistant's sidebar.
      default: []
      selector:
        entity:
          multiple: true
          filter:
            domain: notify
    more_actions:
      name: More actions
      description: They can use the variables `title` and `message`.
      default: []
      selector:
        action:

mode: queued

triggers:
  - trigger: ups_direct.power_lost
    id: lost
    target:
      device_id: !input ups
  - trigger: ups_direct.power_restored
    id: restored
    target:
      device_id: !input ups

variables:
  recipients: !input recipients
  # "Run actions" has no trigger, and gives a sample.
  title: >-
    {% if trigger.id is undefined %}UPS: sample notice{% else -%}
    {{ device_name(trigger.device_id) }}:
    {{ 'power lost' if trigger.id == 'lost' else 'power restored' }}
    {%- endif %}
  message: >-
    {% if trigger.id is undefined %}This is how you will hear of an outage.{% else -%}
    {% macro spell(seconds) -%}
      {% if seconds < 120 %}{{ seconds | int }} s
      {%- elif seconds < 7200 %}{{ (seconds / 60) | int }} min
      {%- else %}{{ (seconds / 3600) | round(1) }} h{% endif %}
    {%- endmacro %}
    {%- if trigger.id == 'lost' %}Mains has failed.
    {%- else %}Mains is back after {{ '' if trigger.exact else 'at most ' }}{{ spell(trigger.duration) }}.{% endif %}
    {%- if trigger.battery_charge is not none %} Battery at {{ 'about ' if 'battery_charge' in trigger.estimated else '' }}{{ trigger.battery_charge | round | int }} %.{% endif %}
    {%- if trigger.battery_runtime is not none %} Runtime {{ 'about ' if 'battery_runtime' in trigger.estimated else '' }}{{ spell(trigger.battery_runtime) }}.{% endif %}
    {%- endif %}

actions:
  - if: "{{ recipients | count > 0 }}"
    then:
      - action: notify.send_message
        # The network may have gone with the mains.
        continue_on_error: true
        target:
          entity_id: !input recipients
        data:
          title: "{{ title }}"
          message: "{{ message }}"
    else:
      - action: persistent_notification.create
        data:
          title: "{{ title }}"
          message: "{{ message }}"
  - sequence: !input more_actions
