site_name: braincfg
site_description: Exact, reproducible and fast connectivity for spiking networks
theme: readthedocs
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - admonition
  - tables
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [unpack_typeddict]
            show_source: false
            show_bases: false
            merge_init_into_class: true
            members_order: [__all__, source]
            filters: ["!^_", "!^(sampler|choose|check|complete|law|pair_law|metadata|kernel|operands)$"]
nav:
  - Overview: index.md
  - Tutorial: tutorial.md
  - Glossary: glossary.md
  - Rules:
      - Which rule to choose: rules/index.md
      - Random and simple: rules/random.md
      - Grids, edges and network models: rules/graphs.md
      - Distance: rules/distance.md
      - Receptive fields: rules/receptive-fields.md
      - Structured: rules/structured.md
      - Combining rules: algebra.md
      - Null models, normalisation and cuts: null-models.md
      - The Connection-Set Algebra: csa.md
      - Writing a rule: writing-a-rule.md
  - Networks:
      - Weights, delays and units: values.md
      - Results: results.md
      - Circuits: circuits.md
      - Neurons with attributes: attributes.md
      - The command, sweeps and clusters: command.md
      - Thousands of projections: many-projections.md
      - Verification and pictures: verify-and-report.md
      - What a seed guarantees: seeds.md
      - Devices, memory and JAX's settings: devices.md
  - Other tools:
      - Simulators: simulators.md
      - NEST, Brian2, PyNN and tables: nest-brian2-pynn.md
      - Inside jit: jit.md
      - Edge lists: files.md
      - Exports and SONATA: exports.md
      - The saved format: saved-format.md
      - Coming from another library: migrating.md
      - BrainPy's connectors: brainpy.md
  - The project:
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
  - Reference:
      - braincfg: reference/braincfg.md
      - braincfg.conn: reference/conn.md
      - For your own rules: reference/own-rules.md
      - braincfg.init: reference/init.md
      - braincfg.csa: reference/csa.md
      - braincfg.io and viz: reference/io-viz.md
      - braincfg.compat.brainpy: reference/compat.md
      - Types: reference/types.md
