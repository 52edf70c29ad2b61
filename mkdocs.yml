site_name: bioenergetics-jax
site_description: Fish growth and food consumption from lengths, tags and temperatures
site_dir: build/site
use_directory_urls: false  # So that the pages also open straight from the disk.
strict: true
exclude_docs: hooks/
watch: [README.md, CONTRIBUTING.md, notebooks]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # Nothing is fetched from the network.
  icon:
    logo: material/fish
  palette:
    primary: blue grey
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [stylesheets/manual.css]

hooks:
  - docs/hooks/outside_pages.py
  - docs/hooks/reference.py
  - docs/hooks/maths.py
  - docs/hooks/whole_flags.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options:
              returns_multiple_items: false
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.superfences
  - pymdownx.highlight:
      pygments_lang_class: true
  - tables
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Starting:
      - Overview: index.md
      - install.md
      - tutorial.md
      - how-to.md
      - R, FSA and TropFishR: from-r.md
      - glossary.md
  - Fitting:
      - data.md
      - designs.md
      - choosing.md
      - waters.md
      - studies.md
  - Answers:
      - results.md
      - food.md
      - warming.md
      - management.md
      - forecast.md
  - Methods:
      - model.md
      - likelihoods.md
      - inference.md
      - gpu.md
      - validation.md
      - benchmarks.md
  - Notebooks: []  # Filled by hooks/outside_pages.py.
  - Reference:
      - commands.md
      - flags.md
      - api.md
      - extending.md
      - architecture.md
      - contributing.md
