shutdown_and_return:
  fields:
    device_id: &device_id
      required: true
      selector:
        device:
          integration: ups_direct
    delay: &delay
      required: true
      default:
        minutes: 2
      selector:
        duration:
    outlet: &outlet
      selector:
        number:
          min: 0
          max: 255
          mode: box

shutdown_and_restore:
  fields:
    device_id: *device_id
    delay: *delay
    duration: &duration
      required: true
      default:
        minutes: 5
      selector:
        duration:
    outlet: *outlet

shutdown:
  fields:
    device_id: *device_id
    delay: *delay

turn_off_after:
  fields:
    device_id: *device_id
    delay: *delay
    outlet: *outlet

turn_on_after:
  fields:
    device_id: *device_id
    delay: *delay
    outlet: *outlet

turn_off_at:
  fields:
    device_id: *device_id
    time: &time
      required: true
      selector:
        datetime:
    outlet: *outlet

turn_on_at:
  fields:
    device_id: *device_id
    time: *time
    outlet: *outlet

start_timed_test:
  fields:
    device_id: *device_id
    duration: *duration

shed_load:
  fields:
    device_id: *device_id
    switches:
      required: true
      selector:
        entity:
          multiple: true
          filter:
            domain: [switch, light, fan, input_boolean]

get_history:
  fields:
    device_id: *device_id

get_outages:
  fields:
    device_id: *device_id

get_challenge:
  fields:
    device_id: *device_id

unlock:
  fields:
    device_id: *device_id
    answer:
      required: true
      selector:
        text:
