is_on_battery: &condition
  target:
    entity:
      - integration: ups_direct
        domain: event
  fields:
    behavior:
      required: true
      default: any
      selector:
        automation_behavior:
          mode: condition

is_on_mains: *condition
