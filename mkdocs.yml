site_name: Bayesian PROCOVA Planner
strict: true
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
extra_css:
  - site.css
extra_javascript:
  - https://cdnjs.cloudflare.com/ajax/libs/mathjax/3.2.2/es5/tex-chtml.min.js
nav:
  - index.md
  - Planning:
      - tutorial.md
      - glossary.md
      - choosing-a-prior.md
      - repeated-measures.md
      - binary.md
      - time-to-event.md
      - counts.md
      - looks.md
      - extra-terms.md
      - report.md
      - library.md
  - Data:
      - history.md
      - preparing.md
      - published-tables.md
      - data-formats.md
      - data-layout.md
      - data-values.md
  - Method:
      - method.md
      - departures.md
      - simulation.md
      - validation.md
      - paper.md
  - Reference:
      - reference.md
      - commands.md
      - json.md
      - api.md
      - changelog.md
  - Running and extending:
      - serving.md
      - performance.md
      - architecture.md
