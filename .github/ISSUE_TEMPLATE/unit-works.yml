name: My unit works
description: Tell us of a UPS that reads right. With a recording, it becomes a test that keeps it so.
title: "Works: "
body:
  - type: markdown
    attributes:
      value: >-
        Thank you. [This page](https://github.com/ups-direct/ups-direct/blob/main/docs/reporting.md)
        says what to try, and how to make a recording.
  - type: input
    id: model
    attributes:
      label: Make and model
      description: As the nameplate has them. Leave out the serial number.
    validations:
      required: true
  - type: dropdown
    id: link
    attributes:
      label: How it is connected
      options:
        - USB cable
        - Serial port or adapter
        - Serial device server or ESPHome proxy
        - Modbus TCP
        - Network card (SNMP)
        - NUT or apcupsd on another machine
    validations:
      required: true
  - type: input
    id: version
    attributes:
      label: Version of UPS Direct
    validations:
      required: true
  - type: checkboxes
    id: tried
    attributes:
      label: What you saw for yourself
      description: Leave open what you did not try.
      options:
        - label: The readings agree with the unit's display or its maker's software
        - label: Pulling the plug showed as an outage, and putting it back ended it
        - label: A battery test ran, and did not show as an outage
        - label: Protection stopped the host, and the UPS then cut its output
        - label: The host started again by itself when mains was back
  - type: textarea
    id: recording
    attributes:
      label: Recording
      description: >-
        Drop the diagnostics, or the file of `upswire record`, here. It will be public,
        and may be added to the project's tests under the MIT licence.
