power_lost:
  # Each UPS has exactly one event entity, so the editor counts UPSes.
  target: &ups
    entity:
      - domain: event
        device_class: ups_direct__ups
  fields: &for
    for:
      required: true
      default: "00:00:00"
      selector:
        duration:

power_restored:
  target: *ups

battery_low:
  target: *ups

runtime_low:
  target: *ups
  fields:
    below:
      required: true
      default: "00:05:00"
      selector:
        duration:

alarm_raised:
  target: *ups

link_lost:
  target: *ups
  fields: *for

shutdown_due:
  target: *ups

test_finished:
  target: *ups
