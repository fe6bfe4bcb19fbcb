site_name: cpsched
strict: true
use_directory_urls: false  # so that the pages open from a folder, with no server
validation:
  anchors: warn
theme:
  name: readthedocs
  highlightjs: false  # pages load nothing from the network
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., encodings]
          options:
            preload_modules: [cpsched_encodings]
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            merge_init_into_class: true
            inherited_members: true
nav:
  - index.md
  - Tutorials:
      - tutorials/a-planners-day.md
      - tutorials/your-terminals-rules.md
      - tutorials/cp-against-the-ga.md
      - tutorials/an-idea-of-your-own.md
  - Using it: [workbench.md, files.md, commands.md, live.md, dispatch.md, studies.md, python.md, reference.md]
  - How it works: [model.md, methods.md, benchmark.md, glossary.md, architecture.md]
