# A self-assessment. The manifest claims no tier: those are given to core integrations.
rules:
  # Bronze
  action-setup: done
  appropriate-polling:
    status: done
    comment: |
      By default status is read every 0.25 to 1.5 s, by protocol, as an outage must show at once.
      A poll that changes nothing writes no state.
  brands:
    status: done
    comment: The icons are in the integration's own brand folder.
  common-modules: done
  config-flow: done
  config-flow-test-coverage: done
  dependency-transparency:
    status: exempt
    comment: |
      There are no requirements. The client, upswire, is vendored under the same
      licence, and is not on PyPI. Its libraries come with Home Assistant's own usb,
      modbus and snmp.
  docs-actions: done
  docs-conditions: done
  docs-high-level-description: done
  docs-installation-instructions: done
  docs-removal-instructions: done
  docs-triggers: done
  entity-event-setup: done
  entity-unique-id: done
  has-entity-name: done
  runtime-data: done
  test-before-configure: done
  test-before-setup:
    status: exempt
    comment: >-
      An entry that was set up once loads without its UPS, as protection has to go on
      from what was stored. The first set-up does need an answer.
  unique-config-entry:
    status: done
    comment: By serial number where the unit has one, and always by its port or address.

  # Silver
  action-exceptions: done
  config-entry-unloading: done
  docs-configuration-parameters: done
  docs-installation-parameters: done
  entity-unavailable: done
  integration-owner:
    status: todo
    comment: The manifest names no code owner.
  log-when-unavailable: done
  parallel-updates: done
  reauthentication-flow:
    status: done
    comment: For the protocols that have a login, which are NUT and SNMP.
  test-coverage: done

  # Gold
  devices: done
  diagnostics: done
  discovery:
    status: done
    comment: |
      USB units and NUT servers. A serial adapter does not say what is behind it, and
      sending to an unknown port is not safe.
  discovery-update-info:
    status: exempt
    comment: |
      Ports are stored under names that do not change. An announcement does not say
      which UPS a server has, so it is not trusted with an entry's address and login.
  docs-data-update: done
  docs-examples: done
  docs-known-limitations: done
  docs-supported-devices: done
  docs-supported-functions: done
  docs-troubleshooting: done
  docs-use-cases: done
  dynamic-devices:
    status: done
    comment: |
      An entry is one UPS. A module that joins a parallel system is added at the
      next connection.
  entity-category: done
  entity-device-class: done
  entity-disabled-by-default: done
  entity-translations: done
  exception-translations: done
  icon-translations: done
  reconfiguration-flow: done
  repair-issues: done
  stale-devices:
    status: done
    comment: A module that is away may be in service, so its owner deletes it.

  # Platinum
  async-dependency:
    status: done
    comment: USB ioctls block, so they run in a thread.
  inject-websession:
    status: exempt
    comment: No HTTP request is made.
  strict-typing: done
