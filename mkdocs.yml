site_name: rbdo
site_description: The lightest part that survives scattered service loads, with a stated failure probability
site_dir: build/site
# So that the site also opens from a folder, with no server.
use_directory_urls: false
strict: true

theme:
  name: material
  # No web fonts: the site asks no other host for anything.
  font: false
  features: [content.code.copy, navigation.footer, navigation.tabs, navigation.sections]

extra_css: [site.css]
hooks: [docs/home.py, docs/equations.py]
watch: [README.md]
exclude_docs: |
  *.py
  __pycache__/

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-run.md
      - tutorials/bracket.md
      - tutorials/housing.md
      - tutorials/python.md
  - How-to guides:
      - Describe the part:
          - how-to/step-file.md
          - how-to/python-model.md
          - how-to/calculix-deck.md
          - how-to/table-of-runs.md
          - how-to/frames.md
          - how-to/calculix.md
          - how-to/goals.md
          - how-to/material.md
          - how-to/analytical-study.md
      - Give the loads:
          - how-to/measurements.md
          - how-to/load-histories.md
          - how-to/load-cycles.md
          - how-to/pedal-loads.md
          - how-to/measuring-wheel.md
      - Run:
          - how-to/check-a-study.md
          - how-to/fatigue-of-a-result.md
          - how-to/sweeps.md
          - how-to/long-runs.md
          - how-to/clusters.md
          - how-to/notebooks.md
      - Understand the result:
          - how-to/read-the-report.md
          - how-to/analyses.md
      - Plan a test:
          - how-to/evidence.md
          - how-to/extrapolation.md
          - how-to/accelerated-test.md
      - Use the libraries:
          - how-to/fatigue-library.md
          - how-to/spectral.md
          - how-to/strain-life.md
          - how-to/monitor.md
          - how-to/life-models.md
          - how-to/reliability.md
          - how-to/surrogates.md
  - Examples:
      - examples/ebike-housing.md
      - examples/truck-axle.md
      - examples/coil-spring.md
      - examples/motorcycle.md
      - examples/tractor-test.md
  - Theory:
      - theory/double-loop.md
      - theory/failure-probability.md
      - theory/uncertainty.md
      - theory/notches.md
      - theory/feasibility.md
      - theory/scope.md
      - theory/meshes.md
      - theory/supports.md
      - theory/surrogates.md
      - theory/sn-curves.md
      - theory/criteria.md
      - theory/rainflow.md
      - theory/plane-counting.md
      - theory/cycle-selection.md
      - theory/extrapolation.md
      - theory/spectral.md
      - theory/strain-life.md
      - theory/signal-features.md
      - theory/reliability.md
  - Reference:
      - reference/study-files.md
      - reference/study-keys.md
      - reference/commands.md
      - reference/api.md
      - reference/results.md
      - reference/load-files.md
      - reference/load-faults.md
      - reference/pedal-files.md
      - reference/step-parts.md
      - reference/result-files.md
      - reference/decks.md
      - reference/limits.md
      - reference/glossary.md
  - Validation:
      - validation/whole-runs.md
      - validation/fe.md
      - validation/step-parts.md
      - validation/fe-files.md
      - validation/frames.md
      - validation/surrogates.md
      - validation/fatigue.md
      - validation/physical-tests.md
      - validation/reliability.md
      - validation/uncertainty.md
      - validation/loads.md
      - validation/vehicle-studies.md
      - validation/paper.md
      - validation/performance.md
      - validation/clusters.md
  - Development:
      - architecture.md
      - contributing.md
