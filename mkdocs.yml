site_name: SafeBid
site_description: Safe bid optimisation under a budget and an ROI floor
use_directory_urls: false  # so that the pages open from a folder, without a server
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # nothing is fetched from elsewhere
  features: [navigation.sections, navigation.footer, content.code.copy, toc.integrate]

extra_css: [style.css]
extra_javascript: [search.js]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search:
      # Split at dots too, so that `safebid_gym.evaluate` is found.
      separator: '[\s\-.,:=()]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [., agents, scripts]
          options:
            preload_modules: [safebid_advice]
            docstring_options: {warn_missing_types: false, returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false
            heading_level: 2
            filters:
              - "!^_"
              # These are for our own code, though other files call them.
              - "!^(words|comparison|for_seed|chosen|standing|check|values|values_on|possible_days|check_size|past|reacts|is_built_in|targets|ADDED|SETTABLE|draw_auction)$"

nav:
  - Start here: index.md
  - Tutorials:
      - tutorials/first-agent.md
      - tutorials/write-a-rule.md
      - tutorials/write-a-paper.md
      - tutorials/train-a-policy.md
      - tutorials/bid-against-rivals.md
      - tutorials/download-to-upload.md
  - How-to guides:
      - your-agent.md
      - your-model.md
      - your-market.md
      - daily-use.md
      - explain.md
      - rl.md
      - evaluation.md
      - benchmark.md
      - advice.md
      - platforms.md
      - reproduction.md
      - contributing.md
  - Concepts:
      - concepts.md
      - formal.md
      - periods.md
      - arena.md
      - gcb-auto.md
      - certificates.md
      - neural.md
  - Reference:
      - environment.md
      - scenarios.md
      - agents.md
      - metrics.md
      - command.md
      - reports.md
      - limits.md
      - Python:
          - reference/gym.md
          - reference/wrappers.md
          - reference/arena.md
          - reference/agents.md
      - Results:
          - results/leaderboard.md
          - results/families.md
          - results/ablations.md
          - results/periods.md
          - results/arena.md
          - results/advice.md
          - results/neural.md
          - results/paper.md
          - results/theorems.md
          - results/performance.md
