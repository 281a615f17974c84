name: My unit is misread
description: A value or the status is wrong or missing, or the UPS cannot be added.
title: "Misread: "
body:
  - type: markdown
    attributes:
      value: >-
        A recording lets us replay your UPS without owning one.
        [This page](https://github.com/ups-direct/ups-direct/blob/main/docs/reporting.md#make-a-recording)
        says how to make it. Download it before you restart Home Assistant or reload the integration.
  - type: input
    id: model
    attributes:
      label: Make and model
      description: As the nameplate has them. Leave out the serial number.
    validations:
      required: true
  - type: input
    id: version
    attributes:
      label: Version of UPS Direct
    validations:
      required: true
  - type: textarea
    id: shown
    attributes:
      label: What is shown
      description: The wrong value or the error message, and whether there was mains.
    validations:
      required: true
  - type: textarea
    id: right
    attributes:
      label: What would be right, and how you know
      description: The unit's display, its maker's software, NUT, or a meter.
    validations:
      required: true
  - type: textarea
    id: recording
    attributes:
      label: Recording
      description: >-
        Drop the diagnostics, the download of the set-up dialog, or the file of `upswire record`
        here, or say why there is none. It will be public, and may be added to the project's
        tests under the MIT licence.
    validations:
      required: true
