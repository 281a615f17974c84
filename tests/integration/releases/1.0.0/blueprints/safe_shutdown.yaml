blueprint:
  name: "UPS: shut down safely and come back"
  description: >-
    Before the battery runs out, this runs your own actions, tells the UPS to cut its
    output after a delay and return with mains, and shuts the host down. Once begun it
    goes on even if mains returns, so that the host starts again.


    It needs **Allow power control** in the options of the UPS, and a host that starts
    by itself when it gets power. **Run actions** really shuts down.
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
    when:
      name: When
      description: At the first of these, or when the battery is low.
      icon: mdi:battery-clock
      input:
        time_on_battery:
          name: Time on battery
          description: >-
            On a Megatec unit, make this short enough to finish before the battery is
            low. From then on the unit cannot delay its shutdown.
          default:
            minutes: 10
          selector:
            duration:
        runtime_below:
          name: Runtime below
          description: Longer than your own actions and the delay together.
          default:
            minutes: 5
          selector:
            duration:
        link_lost_for:
          name: Link lost on battery for
          default:
            seconds: 30
          selector:
            duration:
    what:
      name: What
      icon: mdi:power
      input:
        before:
          name: Your own actions
          description: Shut other machines down, for example.
          default: []
          selector:
            action:
        before_limit:
          name: Time limit for them
          description: The shutdown goes on after this, even if they hang or fail.
          default: 60
          selector:
            number:
              min: 1
              max: 1800
              unit_of_measurement: s
              mode: box
        delay:
          name: Delay until the UPS cuts its output
          description: Longer than any machine on the UPS takes to shut down.
          default:
            minutes: 2
          selector:
            duration:
        host_shutdown:
          name: Shut the host down
          description: Replace this if you do not run Home Assistant OS.
          default:
            - action: hassio.host_shutdown
          selector:
            action:

mode: single
max_exceeded: silent

triggers:
  - trigger: ups_direct.battery_low
    target: &ups
      device_id: !input ups
  - trigger: ups_direct.runtime_low
    target: *ups
    options:
      below: !input runtime_below
  - trigger: ups_direct.power_lost
    target: *ups
    options:
      for: !input time_on_battery
  - trigger: ups_direct.link_lost
    target: *ups
    options:
      for: !input link_lost_for
  # A battery that was low before a restart is not reported again.
  - trigger: homeassistant
    event: start
    id: start

variables:
  ups: !input ups
  before_limit: !input before_limit

conditions:
  - condition: ups_direct.is_on_battery
    target: *ups
  - alias: At start-up, only with a low battery
    condition: template
    value_template: >-
      {{ trigger.id != 'start' or device_entities(ups)
         | select('is_state_attr', 'device_class', 'battery')
         | select('is_state', 'on') | list | count > 0 }}

actions:
  - variables:
      ready: false
  # Side by side, as continue_on_error does not get past a missing action or a hang.
  - parallel:
      - alias: Your own actions
        sequence:
          - sequence: !input before
            continue_on_error: true
          - variables:
              ready: true
      - alias: Shutdown
        sequence:
          - repeat:
              while: "{{ not ready and repeat.index <= before_limit }}"
              sequence:
                - delay: 1
          - action: ups_direct.shutdown_and_return
            continue_on_error: true
            data:
              device_id: !input ups
              delay: !input delay
          - sequence: !input host_shutdown
          - alias: Keep another trigger from starting the countdown again
            sequence:
              - delay: !input delay
              - delay:
                  minutes: 2
