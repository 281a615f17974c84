blueprint:
  name: "UPS: monthly battery test"
  description: Tests the battery once a month, and tells you if it fails or gives no result.
  domain: automation
  author: UPS Direct
  homeassistant:
    min_version: 2026.10.0
  input:
    test_button:
      name: Test button
      description: The button **Start battery test** of the UPS.
      selector:
        entity:
          filter:
            integration: ups_direct
            domain: button
            device_class: ups_direct__battery_test
    day:
      name: Day of the month
      default: 1
      selector:
        number:
          min: 1
          max: 28
          mode: box
    time:
      name: Time
      default: "10:00:00"
      selector:
        time:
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
      name: More actions on a failure
      description: They can use the variables `title` and `message`.
      default: []
      selector:
        action:

triggers:
  - trigger: time
    at: !input time

variables:
  test_button: !input test_button
  day: !input day
  recipients: !input recipients

conditions:
  - "{{ now().day == day }}"

actions:
  - variables:
      passed: null
  # Side by side, as some units have a result before the button press is over.
  - parallel:
      - sequence:
          - wait_for_trigger:
              - trigger: ups_direct.test_finished
                target: &ups
                  entity_id: !input test_button
            timeout:
              minutes: 15
          - variables:
              passed: "{{ wait.trigger.passed if wait.completed else none }}"
      - sequence:
          - delay: 1
          - condition: ups_direct.is_on_mains
            target: *ups
          - action: button.press
            continue_on_error: true
            target: *ups
  - condition: "{{ not passed }}"
  - variables:
      title: >-
        {{ device_name(test_button) }}:
        battery test {{ 'gave no result' if passed is none else 'failed' }}
      message: >-
        {% if passed is none -%}
          The test did not run to its end. The UPS may be without mains, not answering,
          or still charging.
        {%- else -%}
          The battery may not carry the load through an outage. Check it, or replace it.
        {%- endif %}
  - if: "{{ recipients | count > 0 }}"
    then:
      - action: notify.send_message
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
