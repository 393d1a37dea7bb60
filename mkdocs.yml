# The docs site: make docs. docs/site/pages.py adds the pages that are made from the README and the code.
site_name: mec-gym
site_description: Gymnasium environments, baselines and agents for learned scheduling in mobile edge computing
use_directory_urls: false  # so that the pages also open from the disk
strict: true
hooks: [docs/site/pages.py]
exclude_docs: |
  /site/*.py
  __pycache__/
not_in_nav: /files/
watch: [README.md, examples, mec_gym, agents]

nav:
  - Home: index.md
  - Tracks:
      - Environments: env.md
      - Order: order.md
      - Fading: fading.md
      - Binary: binary.md
      - Delay: delay.md
      - The delay env: delay-env.md
      - Model: model.md
  - Learning:
      - Tutorial: files/examples/tutorial.ipynb.md
      - Agents: agents.md
      - Training: training.md
      - Other libraries: libraries.md
      - Your own learner: own-learner.md
  - Comparing:
      - Benchmarking: benchmarking.md
      - Scoring your own method: own-methods.md
      - Long benchmarks: long-benchmarks.md
      - Intervals: intervals.md
      - Results: results.md
      - Results, fading: results-fading.md
      - Results, binary: results-binary.md
      - Results, delay: results-delay.md
      - The paper's experiments: paper.md
      - Performance: performance.md
  - Your own problem:
      - Your own cost: own-cost.md
      - A table of your own: tables.md
      - Measured channels: traces.md
      - File formats: file-formats.md
  - Reference:
      - mec_gym: api/mec_gym.md
      - mec_agents: api/mec_agents.md
      - The command: command.md
      - Upgrading: upgrading.md
      - Contributing: contributing.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the site loads nothing from another host
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight, toc.follow]
  palette:
    primary: blue grey
    accent: deep orange
extra_css: [site/style.css]

plugins:
  - search:
      separator: '[\s\-_,:=\[\]()"`/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [., agents]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            extensions: [unpack_typeddict]
            filters: ["!^_"]
            heading_level: 2
            line_length: 90
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - toc:
      permalink: true
      toc_depth: 3
