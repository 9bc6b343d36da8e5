site_name: triborig
site_description: Run bearing test rigs, watch the lubrication regime live, and replay runs without hardware.
strict: true
# Links end in .html, so the built site also opens from a folder on a computer without a network.
use_directory_urls: false

exclude_docs: |
  /tools/
  /example-driver/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the theme would fetch its fonts from another host
  features:
    - content.code.copy
    - navigation.footer
    - toc.follow

extra_css:
  - style.css

markdown_extensions:
  - admonition
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/demo.md
      - tutorials/first-experiment.md
      - tutorials/your-own-rig.md
  - How-to:
      - Run a test:
          - how-to/write-a-plan.md
          - how-to/check-a-plan.md
          - how-to/run-by-hand.md
          - how-to/watch-a-run.md
      - Set up a rig:
          - how-to/commission.md
          - how-to/wire-the-emergency-stop.md
          - how-to/calibrate.md
          - how-to/upgrade.md
      - Connect instruments:
          - how-to/connect-modbus.md
          - how-to/connect-text-and-files.md
          - how-to/connect-opc-ua-and-mqtt.md
          - how-to/connect-ni-daq.md
          - how-to/add-an-instrument.md
      - Use a bench:
          - how-to/roller-bench.md
          - how-to/fe8-rig.md
          - how-to/rotor-bench.md
          - how-to/optical-bench.md
          - how-to/axial-bench.md
      - Measure:
          - how-to/measure-friction.md
          - how-to/measure-electrical-contact.md
          - how-to/diagnose-a-bearing.md
          - how-to/endurance-test.md
      - Work with records:
          - how-to/report-and-find-runs.md
          - how-to/import-a-file.md
          - how-to/export-a-run.md
          - how-to/replay-in-ci.md
  - Reference:
      - Commands: reference/commands.md
      - Keys of a rig file: reference/rig-keys.md
      - Keys of a plan: reference/plan-keys.md
      - Keys of bearing, oil and rotor files: reference/specimen-keys.md
      - Python: reference/python.md
      - reference/instruments.md
      - reference/run-format.md
      - reference/mqtt.md
      - reference/file-formats.md
      - reference/glossary.md
  - Background:
      - background/safety.md
      - background/film-models.md
      - background/regime-from-saw.md
      - background/rotor-models.md
      - background/life-and-stiffness-models.md
      - background/measurement-methods.md
      - background/simulators.md
      - background/architecture.md
      - background/contributing.md
  - Validation: validation.md
