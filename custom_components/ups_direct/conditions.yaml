is_on_battery: &condition
  target:
    entity:
      - domain: event
        device_class: ups_direct__ups
  fields:
    behavior:
      required: true
      default: any
      selector:
        automation_behavior:
          mode: condition

is_on_mains: *condition
