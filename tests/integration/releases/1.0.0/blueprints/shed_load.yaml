blueprint:
  name: "UPS: shed load"
  description: >-
    Turns switches off after a time on battery. When mains is back, it turns on again
    only those that were on.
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
    memory:
      name: Memory
      description: >-
        A text helper, used for nothing else, that remembers which switches were on.
        Without one they stay off if Home Assistant restarts during the outage.
      default: ""
      selector:
        entity:
          filter:
            domain: input_text

# A new outage must not wait for the restoring that followed the last one.
mode: restart

triggers:
  - trigger: ups_direct.power_lost
    id: shed
    target:
      device_id: !input ups
    options:
      for: !input after
  - trigger: ups_direct.power_restored
    id: restore
    target:
      device_id: !input ups

variables:
  switches: !input switches
  memory: !input memory
  # Without a helper, the list is kept as the members of a scene.
  scene: "scene.shed_by_{{ this.entity_id.split('.')[1] }}"
  # The helper holds only 100 characters, so it gets a short hash of each entity id.
  shed: >-
    {% set found = namespace(ids=[]) %}
    {% for id in switches
        if (md5(id)[:4] in states(memory).split() if memory
            else id in (state_attr(scene, 'entity_id') or [])) %}
      {% set found.ids = found.ids + [id] %}
    {% endfor %}
    {{ found.ids }}

actions:
  - if:
      - condition: trigger
        id: shed
    then:
      - variables:
          running: "{{ switches | select('is_state', 'on') | list }}"
          shed: "{{ union(shed, running) }}"
      - condition: "{{ running | count > 0 }}"
      - if: "{{ memory != '' }}"
        then:
          - action: input_text.set_value
            continue_on_error: true
            data:
              entity_id: "{{ memory }}"
              value: "shed {% for id in shed %}{{ md5(id)[:4] }} {% endfor %}"
        else:
          - action: scene.create
            data:
              scene_id: "{{ scene.split('.')[1] }}"
              snapshot_entities: "{{ shed }}"
      - action: homeassistant.turn_off
        target:
          entity_id: "{{ running }}"
    else:
      - condition: "{{ shed | count > 0 }}"
      - alias: Wait for switches that are still starting up
        wait_template: "{{ shed | reject('has_value') | list == [] }}"
        timeout:
          minutes: 5
      - condition: ups_direct.is_on_mains
        target:
          device_id: !input ups
      - action: homeassistant.turn_on
        continue_on_error: true
        target:
          entity_id: "{{ shed }}"
      - if: "{{ memory != '' }}"
        then:
          - action: input_text.set_value
            data:
              entity_id: "{{ memory }}"
              value: ""
        else:
          - action: scene.delete
            target:
              entity_id: "{{ scene }}"
